// The switch for sound and vibration, and what this browser cannot do.
import { noteCauses, rearm, silence, sounding, soundWhatIsDue } from "./alarms.js";
import { audible, canSound, canVibrate, chirp, play, sounds, unlockSound } from "./sounds.js";
import { byId, element, setText } from "./text.js";

let on = false;
/** @type {WakeLockSentinel | null} */
let wakeLock = null;
let canStayAwake = "wakeLock" in navigator; // it is absent over plain HTTP

/** A browser may take the sound away again, as for a phone call. */
const working = () => on && (audible() || !canSound);

async function stayAwake() {
  if (!on || document.hidden || !("wakeLock" in navigator)) return;
  wakeLock = await navigator.wakeLock.request("screen").catch(() => null);
  canStayAwake = wakeLock !== null;
  wakeLock?.addEventListener("release", () => (canStayAwake = !on));
}

function update() {
  if (on) soundWhatIsDue();
  const limits = [
    ...(canSound ? [] : [["No sound", "This browser cannot make sound."]]),
    ...(canVibrate ? [] : [["No vibration", "This browser cannot vibrate."]]),
    ...(canStayAwake ? [] : [["Screen may sleep", "This browser cannot keep the screen awake here: turn off the phone's auto-lock."]]),
  ];
  setText("limits-brief", limits.map(([brief]) => brief).join("\n"));
  setText("limits", limits.map(([, full]) => full).join("\n"));
  setText("alerts-switch", working() ? "Alerts on" : on ? "Tap for sound" : "Turn on alerts");
  byId("alerts-switch").setAttribute("aria-pressed", String(working()));
  // It keeps its place, or a second tap would land on the switch and turn alerts off.
  byId("silence").hidden = !on;
  byId("silence").toggleAttribute("disabled", sounding().length === 0);
}

/** @param {import("./api.js").Status | null} status null when contact is lost */
export function alertTo(status) {
  noteCauses(status);
  update();
}

byId("alerts-switch").addEventListener("click", () => {
  on = !working();
  if (on) {
    unlockSound();
    play(chirp);
    rearm();
    void stayAwake();
  } else {
    silence();
    void wakeLock?.release();
  }
  update();
});
byId("silence").addEventListener("click", () => {
  silence();
  update();
});
byId("samples").append(...Object.values(sounds).map((sound) => {
  const button = element("button", "", sound.title);
  button.addEventListener("click", () => {
    unlockSound();
    play(sound);
  });
  return button;
}));
document.addEventListener("visibilitychange", () => void stayAwake());
// Its own timer, since an alarm must repeat while a request hangs.
setInterval(update, 100);
