import { repeat } from "./api.js";
import { watch } from "./contact.js";
import { refreshLogbook } from "./logbook.js";
import { refreshMap, showOnMap } from "./map.js";
import { showPanels } from "./panels.js";
import { showNoContact, showVerdict } from "./verdict.js";

let inContact = false;

watch(
  (status) => {
    showVerdict(status);
    showPanels(status);
    showOnMap(status);
    if (!inContact) void Promise.all([refreshMap(), refreshLogbook()]);
    inContact = true;
  },
  (refusal, silentMs) => {
    inContact = false;
    showNoContact(refusal, silentMs);
    showOnMap(null);
  },
);
repeat(2000, async () => (inContact ? refreshMap() : undefined));
repeat(4000, async () => (inContact ? refreshLogbook() : undefined));
