/** The free address ranges of a heap, in address order, with neighbours merged. */
export class FreeList {
  readonly #starts: number[] = [];
  readonly #ends: number[] = [];

  /** The start of the lowest range that has room for `bytes`, or undefined. */
  find(bytes: number): number | undefined {
    return this.#starts[this.#firstWithRoom(bytes)];
  }

  /** As `find`, and removes the bytes from that range. */
  take(bytes: number): number | undefined {
    const i = this.#firstWithRoom(bytes);
    if (i === this.#starts.length) return undefined;
    const start = this.#starts[i];
    this.#starts[i] += bytes;
    if (this.#starts[i] === this.#ends[i]) this.#remove(i);
    return start;
  }

  /** Removes just this range, if all of it is free. */
  takeAt(start: number, bytes: number): boolean {
    const i = this.#firstAfter(start) - 1;
    const [low, high] = [this.#starts[i], this.#ends[i]];
    if (i < 0 || high < start + bytes) return false;
    this.#remove(i);
    if (low < start) this.give(low, start - low);
    if (high > start + bytes) this.give(start + bytes, high - start - bytes);
    return true;
  }

  give(start: number, bytes: number): void {
    const end = start + bytes;
    const next = this.#firstAfter(start);
    const joinsPrevious = this.#ends[next - 1] === start;
    const joinsNext = this.#starts[next] === end;
    if (joinsPrevious) {
      this.#ends[next - 1] = joinsNext ? this.#ends[next] : end;
      if (joinsNext) this.#remove(next);
    } else if (joinsNext) {
      this.#starts[next] = start;
    } else {
      this.#starts.splice(next, 0, start);
      this.#ends.splice(next, 0, end);
    }
  }

  /** The length of each range. */
  sizes(): number[] {
    return this.#starts.map((start, i) => this.#ends[i] - start);
  }

  /** How many free bytes lie directly below `address`. */
  bytesBelow(address: number): number {
    const last = this.#starts.length - 1;
    return this.#ends[last] === address ? address - this.#starts[last] : 0;
  }

  #firstWithRoom(bytes: number): number {
    let i = 0;
    while (i < this.#starts.length && this.#ends[i] - this.#starts[i] < bytes) i++;
    return i;
  }

  #firstAfter(address: number): number {
    let low = 0;
    let high = this.#starts.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.#starts[middle] > address) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  #remove(index: number): void {
    this.#starts.splice(index, 1);
    this.#ends.splice(index, 1);
  }
}
