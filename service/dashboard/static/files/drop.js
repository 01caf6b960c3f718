// The ways that a file reaches the page: dropped anywhere, or picked with the button.
import { byId } from "../picture/dom.js";

export function acceptFiles(onFile) {
  const [overlay, input] = [byId("drop"), byId("file-input")];
  const hasFiles = (event) => event.dataTransfer?.types.includes("Files");
  addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    overlay.hidden = false;
  });
  overlay.ondragleave = overlay.onclick = () => (overlay.hidden = true);
  addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    overlay.hidden = true;
    if (event.dataTransfer.files.length) onFile(event.dataTransfer.files[0]);
  });
  byId("open-file").onclick = () => input.click();
  input.onchange = () => {
    if (input.files.length) onFile(input.files[0]);
    input.value = ""; // so that the same file can be picked again
  };
}
