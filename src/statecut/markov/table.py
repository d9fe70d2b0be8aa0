"""Packs states into machine words and numbers them in a hash table."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from statecut.kernels import Array, Ints, Kernel, grown, unsigned

_WORD_BITS = 62
_REPACKED_AT_ONCE = 2**14  # states


class StateTable:
    """Each variable has a field that holds `value - least`. A field is widened when a value outgrows it."""

    def __init__(self, ranges: Sequence[tuple[int, int]]) -> None:
        self.count = 0
        self.slots = np.zeros(64, np.int32)  # a state's number plus 1, or 0
        least = np.array([low for low, _ in ranges], np.int64)
        bits = np.array([(high - low).bit_length() for low, high in ranges], np.int64)
        self._lay_out(least, bits)
        self.keys = np.zeros(32 * self.words, np.int64)

    def _lay_out(self, least: Array, bits: Array) -> None:
        """Gives each field its word, and its shift within that."""
        self.least = least
        self.bits = bits
        self.mask = (1 << bits) - 1
        self.word = np.zeros_like(bits)
        self.shift = np.zeros_like(bits)
        word = 0
        used = 0
        for row, width in enumerate(bits.tolist()):
            if used + width > _WORD_BITS:
                word += 1
                used = 0
            self.word[row] = word
            self.shift[row] = used
            used += width
        self.words = word + 1

    def unpack(self, states: slice | Array) -> Array:
        """A matrix of floats with a row for each variable."""
        count = self.count  # read first: another thread may add states, and it makes room for them before counting
        return self.decode(self.keys[: count * self.words].reshape(-1, self.words)[states])

    def decode(self, packed: Array) -> Array:
        """`unpack`, for a row of words for each state."""
        keys = packed.T
        words = keys if self.words == 1 else keys[self.word]
        fields = words >> self.shift[:, None]
        fields &= self.mask[:, None]
        result: Array = np.add(fields, self.least[:, None], dtype=np.float64)
        return result

    def pack(self, states: Array) -> Array:
        """The words of each column of a state matrix, one state after another."""
        keys = np.zeros((self.words, states.shape[1]), np.int64)
        fields = (states.astype(np.int64) - self.least[:, None]) << self.shift[:, None]
        for word in range(self.words):
            keys[word] = fields[self.word == word].sum(axis=0)
        return keys.T.ravel()

    def holds(self, row: int, value: int) -> bool:
        """Whether a variable's field is wide enough for a value."""
        return bool(0 <= value - self.least[row] <= self.mask[row])

    def widen(self, row: int, value: int) -> None:
        """Makes room for a value in a variable's field, and packs all states anew."""
        import copy

        old = copy.copy(self)
        least = self.least.copy()
        bits = self.bits.copy()
        low = min(value, int(least[row]))
        high = max(value, int(least[row] + self.mask[row]))
        spare_bits = 2 if bits[row] >= 2 else 0  # a counter is likely to go further
        bits[row] = min((high - low).bit_length() + spare_bits, 56)
        least[row] = low if value >= least[row] else high - (1 << int(bits[row])) + 1
        self._lay_out(least, bits)
        self.keys = np.empty(2 * self.count * self.words + self.words, np.int64)
        for start in range(0, self.count, _REPACKED_AT_ONCE):
            keys = self.pack(old.unpack(slice(start, start + _REPACKED_AT_ONCE)))
            self.keys[start * self.words : start * self.words + len(keys)] = keys
        self._rehash(len(self.slots))

    def number(self, keys: Array) -> Array:
        """The number of each packed state. New states get the next numbers, in order."""
        count = len(keys) // self.words
        self.keys = grown(self.keys, (self.count + count + 1) * self.words)
        if 2 * self.count + count >= len(self.slots):
            self._rehash(1 << (3 * self.count + count).bit_length())
        numbers = np.empty(count, np.int32)
        self.count, _ = _NUMBER(2 * count, keys, self.words, self.keys, self.count, self.slots, numbers)
        return numbers

    def find(self, keys: Array) -> Array:
        """The number of each packed state, or -1 for one that is not in the table."""
        if not len(self.slots):
            self._rehash(1 << (3 * self.count).bit_length())
        numbers = np.empty(len(keys) // self.words, np.int32)
        _NUMBER(2 * len(numbers), keys, self.words, self.keys, -1, self.slots, numbers)
        return numbers

    def _rehash(self, size: int) -> None:
        self.slots = np.zeros(size, np.int32)
        known = self.keys[: self.count * self.words]
        numbers = np.empty(self.count, np.int32)
        _NUMBER(2 * self.count, known, self.words, self.keys, 0, self.slots, numbers)


def _number(new: Ints, words: int, keys: Ints, count: int, slots: Ints, numbers: Ints) -> tuple[int, int]:
    """Looks up or adds each new key, by linear probing. Until then `numbers` holds its first slot.

    With a `count` of -1 nothing is added, and an unknown key gets the number -1.

    Returns the new count of states, and a meaningless sum that keeps the compiler from dropping the early loads.
    """
    mask = len(slots) - 1
    touched = 0
    width = unsigned(words)
    for block in range(0, len(numbers), 256):
        first = unsigned(block)
        last = unsigned(min(block + 256, len(numbers)))
        for item in range(first, last):
            code = 0
            for word in range(width):
                code = ((code ^ new[item * width + word]) * 0x2545F4914F6CDD1D) & 0x7FFFFFFFFFFFFFFF
                code ^= code >> 31
            numbers[item] = ((code * 0x1E3779B97F4A7C15) >> 32) & mask
        # These loads do not depend on each other, so the processor overlaps their cache misses.
        for item in range(first, last):
            touched += slots[unsigned(numbers[item])]
        for item in range(first, last):
            touched ^= keys[unsigned(slots[unsigned(numbers[item])]) * width] & 1
        for item in range(first, last):
            slot = numbers[item]
            while True:
                state = slots[unsigned(slot)] - 1
                if state < 0:
                    if count < 0:
                        break
                    state = count
                    count += 1
                    slots[unsigned(slot)] = count
                    for word in range(width):
                        keys[unsigned(state) * width + word] = new[item * width + word]
                    break
                differences = 0
                for word in range(width):
                    differences |= keys[unsigned(state) * width + word] ^ new[item * width + word]
                if not differences:
                    break
                slot = (slot + 1) & mask
            numbers[item] = state
    return count, touched


_NUMBER = Kernel(_number)
