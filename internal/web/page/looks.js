// How each effect of a zone is drawn and named. Its colours are --NAME-edge and --NAME-fill in style.css.

/**
 * Each is painted over those before it. The dashes tell them apart without colour.
 * @type {Record<string, {title: string, dash: number[], hollow?: boolean}>}
 */
export const looks = {
  informative: { title: "Information", dash: [2, 5], hollow: true },
  not_in_force: { title: "Not in force", dash: [9, 7], hollow: true },
  limited: { title: "Some heights or hours", dash: [10, 4] },
  above: { title: "Above you", dash: [16, 5] },
  permitted: { title: "Permitted", dash: [] },
  advisory: { title: "Advisory", dash: [5, 4] },
  below: { title: "Below you", dash: [14, 4, 3, 4] },
  binds: { title: "No-fly", dash: [] },
};

/** @param {string} look */
export const weight = (look) => Object.keys(looks).indexOf(look);
