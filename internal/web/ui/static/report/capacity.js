// @ts-check
// The report of the command capacity.

import { byId, tag } from "../shared/dom.js";
import { Clock, duration } from "../shared/format.js";
import { sections } from "../shared/outlook.js";
import { open } from "./common.js";

/** @type {import("../shared/outlook.js").Outlook} */
const outlook = open();
byId("report").append(tag("h2", `Capacity within ${duration(outlook.within_seconds)}`), ...sections(outlook, new Clock("UTC")));
