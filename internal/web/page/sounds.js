// The alarms' sounds and vibrations. They are made here, so that none needs the network.

/**
 * @typedef {object} Sound
 * @property {string} title
 * @property {[hz: number, ms: number, restMs: number][]} notes which also time the vibration
 * @property {number} everyMs
 */

/** The most urgent first. Each has a rhythm of its own, so that it can be told by touch. */
export const sounds = /** @satisfies {Record<string, Sound>} */ ({
  lost: { title: "No contact", everyMs: 3000, notes: [[880, 500, 80], [660, 500, 80], [440, 700, 0]] },
  notHeld: { title: "Not held", everyMs: 1500, notes: [[1760, 80, 50], [1320, 80, 50], [1760, 80, 50], [1320, 80, 50], [1760, 80, 50], [1320, 80, 50], [1760, 80, 50], [1320, 80, 0]] },
  breach: { title: "Breach", everyMs: 2000, notes: [[1400, 300, 40], [1000, 300, 40], [1400, 300, 40], [1000, 300, 0]] },
  hold: { title: "Holding", everyMs: 4000, notes: [[1175, 900, 0]] },
  warning: { title: "Warning", everyMs: 4000, notes: [[990, 140, 110], [990, 140, 0]] },
  lapse: { title: "Unknown or no hold", everyMs: 10_000, notes: [[740, 500, 120], [555, 140, 0]] },
  home: { title: "Way home blocked", everyMs: 15_000, notes: [[620, 120, 90], [780, 120, 90], [1040, 480, 0]] },
});

/** @type {Sound} */
export const chirp = { title: "Alerts on", everyMs: 0, notes: [[1320, 90, 0]] };

/** @type {AudioContext | null} */
let audio = null;
/** @type {OscillatorNode[]} */
let voices = [];

export const canSound = "AudioContext" in window;
export const canVibrate = "vibrate" in navigator;
export const audible = () => audio?.state === "running";

/** A browser allows this only in answer to a tap. */
export function unlockSound() {
  if (!canSound) return;
  // Otherwise an iPhone's ring switch mutes the page.
  if ("audioSession" in navigator) /** @type {{type: string}} */ (navigator.audioSession).type = "playback";
  audio ??= new AudioContext();
  void audio.resume();
}

export function hush() {
  for (const voice of voices) voice.disconnect();
  voices = [];
  if (canVibrate) navigator.vibrate(0);
}

/**
 * Cuts short whatever is playing.
 * @param {Sound} sound
 * @returns {number} its length in milliseconds
 */
export function play({ notes }) {
  hush();
  if (canVibrate) navigator.vibrate(notes.flatMap(([, ms, restMs]) => [ms, restMs]).slice(0, -1));
  let atMs = 0;
  for (const [frequency, ms, restMs] of notes) {
    if (audio) {
      const voice = new OscillatorNode(audio, { type: "square", frequency }), start = audio.currentTime + atMs / 1000;
      voice.connect(audio.destination);
      voice.start(start);
      voice.stop(start + ms / 1000);
      voices.push(voice);
    }
    atMs += ms + restMs;
  }
  return atMs;
}
