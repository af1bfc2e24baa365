// Pan and zoom. Until the user moves it, the camera keeps the whole net in view.

type Size = { width: number; height: number };

const LARGEST_FIT = 1.25;
/** A pointer that moves less than this many pixels clicks. */
const SLACK = 4;

export class Camera {
  private x = 0;
  private y = 0;
  private scale = 1;
  private isFree = false;
  private subject: Size | undefined;

  constructor(
    private readonly canvas: HTMLElement,
    private readonly drawing: HTMLElement,
  ) {
    new ResizeObserver(() => this.follow()).observe(canvas);
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      const { left, top } = canvas.getBoundingClientRect();
      this.zoom(Math.exp(-event.deltaY / 400), event.clientX - left, event.clientY - top);
    });
    let pressed = { x: 0, y: 0 };
    canvas.addEventListener("pointerdown", ({ x, y }) => (pressed = { x, y }));
    canvas.addEventListener("pointermove", ({ buttons, pointerId, x, y }) => {
      const isClick =
        !canvas.hasPointerCapture(pointerId) && Math.hypot(x - pressed.x, y - pressed.y) < SLACK;
      if (buttons !== 1 || isClick) return;
      canvas.setPointerCapture(pointerId);
      this.isFree = true;
      this.move(this.x + x - pressed.x, this.y + y - pressed.y, this.scale);
      pressed = { x, y };
    });
  }

  follow(subject = this.subject): void {
    this.subject = subject;
    if (!this.isFree) this.fit();
  }

  fit(): void {
    this.isFree = false;
    if (!this.subject?.width) return;
    const [room, { width, height }] = [this.canvas.getBoundingClientRect(), this.subject];
    const scale = Math.min(room.width / width, room.height / height, LARGEST_FIT);
    this.move((room.width - width * scale) / 2, (room.height - height * scale) / 2, scale);
  }

  zoom(factor: number, x = this.canvas.clientWidth / 2, y = this.canvas.clientHeight / 2): void {
    const scale = Math.min(5, Math.max(0.05, this.scale * factor));
    this.isFree = true;
    this.move(x - ((x - this.x) * scale) / this.scale, y - ((y - this.y) * scale) / this.scale, scale);
  }

  private move(x: number, y: number, scale: number): void {
    Object.assign(this, { x, y, scale });
    this.drawing.setAttribute("transform", `translate(${x} ${y}) scale(${scale})`);
  }
}
