// Decides which alarm sounds, and when.
import { notHeld } from "./protection.js";
import { hush, play, sounds } from "./sounds.js";

/**
 * @typedef {import("./sounds.js").Sound} Sound
 * @typedef {{sound: Sound, heard: boolean, silenced: boolean}} Alarm
 */

const gapMs = 400;
/** @type {Sound[]} */
const urgency = Object.values(sounds);

/** @type {Map<string, Alarm>} the most urgent first */
let standing = new Map();
/** @type {{sound: Sound, endsAt: number} | null} */
let last = null;
let repeatAt = 0;
let armed = false;

/**
 * Each cause has a key, so that silencing one zone's alarm does not silence the next zone's.
 * @param {import("./api.js").Status | null} status
 * @returns {[stands: boolean, key: string, sound: Sound][]}
 */
function causesOf(status) {
  if (!status) return [[true, "lost", sounds.lost]];
  const { state, zone, protection, vehicle, way_home: home } = status;
  // A daemon that restarts with no link knows of no flight.
  armed = vehicle.armed || vehicle.airborne || (armed && !vehicle.linked);
  return [
    [notHeld(status), `not held ${zone}`, sounds.notHeld],
    [state === "breach", `breach ${zone}`, sounds.breach],
    [protection.state === "holding", `hold ${protection.reason}`, sounds.hold],
    [state === "warning", `near ${zone}`, sounds.warning],
    [state === "warning" && Boolean(status.seconds), `closing ${zone}`, sounds.warning],
    [armed && state === "unknown", "unknown", sounds.lapse],
    [armed && state !== "unknown" && protection.state === "failed" && !notHeld(status), `failed ${protection.reason}`, sounds.lapse],
    [protection.state === "yielded" && state === "warning" && !notHeld(status), `yielded ${zone}`, sounds.lapse],
    [home.state === "breach" && !(state === "breach" && home.zone === zone), `home ${home.zone}`, sounds.home],
  ];
}

/** @param {import("./api.js").Status | null} status null when contact is lost */
export function noteCauses(status) {
  standing = new Map(causesOf(status).filter(([stands]) => stands).map(([, key, sound]) => [key, standing.get(key) ?? { sound, heard: false, silenced: false }]));
}

export const sounding = () => [...standing.values()].filter((alarm) => !alarm.silenced);

/** Every new alarm is heard once, and the most urgent repeats. Only a new and more urgent one cuts in. */
export function soundWhatIsDue() {
  const now = performance.now(), alarms = sounding(), fresh = alarms.find((alarm) => !alarm.heard);
  const cutsIn = fresh && last && urgency.indexOf(fresh.sound) < urgency.indexOf(last.sound);
  if (last && now < last.endsAt + gapMs && !cutsIn) return;
  const sound = (fresh ?? (now >= repeatAt ? alarms[0] : undefined))?.sound;
  if (!sound) return;
  last = { sound, endsAt: now + play(sound) };
  if (sound === alarms[0].sound) repeatAt = now + sound.everyMs;
  for (const alarm of alarms) alarm.heard ||= alarm.sound === sound;
}

/** Silences the alarms that stand, each until its cause ends. */
export function silence() {
  for (const alarm of standing.values()) alarm.silenced = true;
  last = null;
  hush();
}

/** Makes the alarms that stand sound afresh. */
export function rearm() {
  for (const alarm of standing.values()) alarm.heard = alarm.silenced = false;
}
