// Starts the page. Each module listens for the events of state.js that concern it.

import "./language.js";
import "./commands.js";
import "./book/left-out.js";
import "./conflict.js";
import "./fonts.js";
import "./look-alikes.js";
import "./status.js";
import { recallUnfinished } from "./book/uploads.js";
import { addIcons } from "./dom.js";
import { refreshProject } from "./project.js";

addIcons(document);
refreshProject().then(recallUnfinished);
