// The entry of the file that `lastchange detect --plot` writes.
import { byId } from "./dom.js";
import { Sheet } from "./sheet.js";

new Sheet(byId("picture")).show(JSON.parse(byId("series").textContent));
