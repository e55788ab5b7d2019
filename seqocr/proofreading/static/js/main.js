// Starts the page. Each module listens for the events of state.js that concern it.

import "./commands.js";
import "./conflict.js";
import "./fonts.js";
import "./look-alikes.js";
import "./status.js";
import { addIcons } from "./dom.js";
import { refreshProject } from "./project.js";

addIcons(document);
refreshProject();
