"""Building for a Cortex-M0 or M4F with arm-none-eabi-gcc, and running the result in Unicorn."""

import struct
import subprocess
from pathlib import Path
from typing import NamedTuple

COMPILER = "arm-none-eabi-gcc"
_STRICT = ["-mthumb", "-std=c99", "-Wall", "-Werror"]
FLAGS = ["-mcpu=cortex-m0", "-O2", "-ffreestanding", *_STRICT]
_CODE, _STATE, _STACK, _STOP, _SIZE = 0x10000, 0x80000, 0xF0000, 0x100, 0x100000
_ARRAYS, _ARRAY_BYTES = 0x90000, 0x100


class Core(NamedTuple):
    model: str
    flags: list[str]


M0 = Core("UC_CPU_ARM_CORTEX_M0", FLAGS)
_FPU = ["-mfpu=fpv4-sp-d16", "-mfloat-abi=hard"]
M4F = Core("UC_CPU_ARM_CORTEX_M4", ["-mcpu=cortex-m4", *_FPU, "-Os", *_STRICT])


def _tool(*command):
    return subprocess.run(
        list(map(str, command)), check=True, capture_output=True, text=True
    ).stdout


def _compiled(folder: Path, source: str, *flags: str, core: Core = M0) -> Path:
    (folder / "code.c").write_text(source)
    _tool(COMPILER, *core.flags, *flags, "-c", folder / "code.c", "-o", folder / "code.o")
    return folder / "code.o"


def helpers(folder: Path, source: str) -> set[str]:
    """The functions that the code needs from a library."""
    return set(_tool("arm-none-eabi-nm", "-uj", _compiled(folder, source)).split())


def flash_bytes(folder: Path, source: str, core: Core) -> int:
    """Those of the code and its constants."""
    sizes = _tool("arm-none-eabi-size", _compiled(folder, source, core=core)).splitlines()[1]
    return sum(map(int, sizes.split()[:2]))


class Processor:
    """Counts every instruction that runs, those of libgcc too."""

    def __init__(self, folder: Path, source: str, *flags: str, core: Core = M0):
        import unicorn

        linked, image = folder / "code.elf", folder / "code.bin"
        layout = f"-Wl,-Ttext={_CODE:#x},-e,{_CODE:#x}"
        code = _compiled(folder, source, *flags, core=core)
        _tool(COMPILER, *core.flags, "-nostdlib", layout, code, "-lgcc", "-o", linked)
        _tool("arm-none-eabi-objcopy", "-O", "binary", linked, image)
        rows = map(str.split, _tool("arm-none-eabi-nm", linked).splitlines())
        self._addresses = {row[2]: int(row[0], 16) for row in rows if len(row) == 3}
        self._names = unicorn.arm_const
        self._core = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        self._core.ctl_set_cpu_model(getattr(self._names, core.model))
        self._core.mem_map(0, _SIZE)
        self._core.mem_write(_CODE, image.read_bytes())
        self._core.hook_add(unicorn.UC_HOOK_CODE, self._count)
        self.instructions = 0

    def _count(self, *_):
        self.instructions += 1

    def call(self, function: str, *words: int) -> int:
        """With the state and then these 32-bit words as its arguments."""
        core, names = self._core, self._names
        for index, word in enumerate((_STATE, *words)):
            core.reg_write(getattr(names, f"UC_ARM_REG_R{index}"), word % 2**32)
        core.reg_write(names.UC_ARM_REG_SP, _STACK)
        core.reg_write(names.UC_ARM_REG_LR, _STOP | 1)
        core.emu_start(self._addresses[function] | 1, _STOP)
        return (core.reg_read(names.UC_ARM_REG_R0) + 2**31) % 2**32 - 2**31

    def call_with_float(self, function: str, value: float) -> int:
        """For a core with a floating-point unit."""
        self._core.reg_write(
            self._names.UC_ARM_REG_S0, *struct.unpack("I", struct.pack("f", value))
        )
        return self.call(function)

    def call_with_arrays(self, function: str, *arrays: list[float]) -> list[float]:
        """With arrays of floats as its arguments. Returns the last, as the function leaves it."""
        places = [_ARRAYS + index * _ARRAY_BYTES for index in range(len(arrays))]
        for place, array in zip(places, arrays, strict=True):
            self._core.mem_write(place, struct.pack(f"{len(array)}f", *array))
        self.call(function, *places)
        count = len(arrays[-1])
        return list(struct.unpack(f"{count}f", self._core.mem_read(places[-1], 4 * count)))
