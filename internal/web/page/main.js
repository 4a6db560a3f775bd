import { alertTo } from "./alerts.js";
import { repeat } from "./api.js";
import { watch } from "./contact.js";
import { refreshLogbook } from "./logbook.js";
import { refreshMap, showOnMap } from "./map.js";
import { showPanels } from "./panels.js";
import { showProtection } from "./protection.js";
import { showReadouts } from "./readouts.js";
import { showNoContact, showVerdict } from "./verdict.js";

let inContact = false, mapped = "";

/** @param {import("./api.js").Status | null} status null when contact is lost */
function follow(status) {
  for (const show of [showProtection, showReadouts, alertTo, showOnMap]) show(status);
  // The map is fetched at once when the words change, so that the two agree.
  const told = status ? JSON.stringify([status.state, status.mission.state, status.way_home.state]) : "";
  if (status && told !== mapped) void refreshMap();
  if (status && !inContact) void refreshLogbook();
  [inContact, mapped] = [status !== null, told];
}

watch(
  (status) => {
    showVerdict(status);
    showPanels(status);
    follow(status);
  },
  (refusal, silentMs) => {
    showNoContact(refusal, silentMs);
    follow(null);
  },
);
repeat(2000, async () => (inContact ? refreshMap() : undefined));
repeat(4000, async () => (inContact ? refreshLogbook() : undefined));
