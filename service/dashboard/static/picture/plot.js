// The entry of the file that `lastchange detect --plot` writes.
import { byId } from "./dom.js";
import { Picture } from "./picture.js";
import { wholeFacts, wholeSeries } from "./series.js";

const result = JSON.parse(byId("series").textContent);
const whole = wholeSeries(result);
byId("facts").textContent = wholeFacts(whole, result);
new Picture(byId("picture")).show(whole);
