"""The names and limits of GPUs. Taichi reports none of them, so the driver's own library is asked."""

import ctypes
import os
import struct
import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

from springline.errors import SpringlineError

USABLE_MEMORY = 0.5  # share of a device's memory: a display and the driver need some too
LARGEST_BUFFER = 2**31 - 1  # [bytes] Taichi's shaders count bytes in 32 bits
PROMISED_BUFFER = 2**27  # [bytes] that every Vulkan or Metal device can bind
SELECTORS = {"cuda": "CUDA_VISIBLE_DEVICES", "vulkan": "TI_VISIBLE_DEVICE"}  # the variable that picks a device

# From the Vulkan specification: byte offsets in its structures, and VkPhysicalDeviceType.
_DRIVER_VERSION, _DEVICE_TYPE, _DEVICE_NAME, _MAX_STORAGE_BUFFER_RANGE = 4, 16, 20, 324
_HEAP_COUNT, _HEAPS, _DEVICE_LOCAL = 260, 264, 1
_INTEGRATED, _DISCRETE, _EMULATED = 1, 2, 4


class DriverError(SpringlineError):
    """A failure of a GPU's driver, in the driver's own words."""


@dataclass(frozen=True)
class Gpu:
    name: str
    driver: str
    selector: str  # the value of its backend's variable in SELECTORS
    identity: str  # the same in every process of this machine
    emulated: bool = False
    room: int = PROMISED_BUFFER  # [bytes] for one buffer. CUDA has no such limit: see `room`.


@cache
def gpus(backend: str) -> tuple[Gpu, ...]:
    """Return the devices that this process can see, starting with the one that Taichi takes."""
    if backend == "cuda":
        return _cuda_gpus()
    if backend == "vulkan" and sys.platform != "darwin":  # where Taichi brings a Vulkan of its own
        return _vulkan_gpus()
    return (Gpu("Apple GPU", "", "0", "0"),)


def is_emulated(backend: str) -> bool:
    return gpus(backend)[0].emulated


def room(backend: str) -> int:
    """Return the memory [bytes] that the fields may take, once Taichi has started on the device."""
    if backend != "cuda":
        return gpus(backend)[0].room
    free, total = ctypes.c_size_t(), ctypes.c_size_t()
    _call_cuda("cuMemGetInfo_v2", ctypes.byref(free), ctypes.byref(total))
    return int(USABLE_MEMORY * free.value)


@cache
def _cuda() -> ctypes.CDLL:
    """Load the CUDA driver's library, by the same name as Taichi does."""
    try:
        return ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so")
    except OSError as error:
        remedy = "Taichi opens libcuda.so by that name. Put its folder in LD_LIBRARY_PATH: on WSL, /usr/lib/wsl/lib"
        raise DriverError(f"{error}. {remedy}") from None


def _call_cuda(function: str, *arguments: Any) -> None:
    if status := getattr(_cuda(), function)(*arguments):
        text = ctypes.c_char_p()
        _cuda().cuGetErrorString(status, ctypes.byref(text))
        raise DriverError(f"{function}: {(text.value or b'unknown').decode(errors='replace')} (CUDA error {status})")


def _cuda_gpus() -> tuple[Gpu, ...]:
    count, version, device = ctypes.c_int(), ctypes.c_int(), ctypes.c_int()
    _call_cuda("cuInit", 0)
    _call_cuda("cuDriverGetVersion", ctypes.byref(version))
    _call_cuda("cuDeviceGetCount", ctypes.byref(count))
    if not count.value:
        raise DriverError("the CUDA driver lists no device")
    visible = os.environ.get(SELECTORS["cuda"])
    selectors = visible.split(",") if visible else [str(index) for index in range(count.value)]
    driver, found = f"CUDA {version.value // 1000}.{version.value % 1000 // 10}", []
    for index, selector in enumerate(selectors[: count.value]):
        name, uuid = ctypes.create_string_buffer(256), ctypes.create_string_buffer(16)
        _call_cuda("cuDeviceGet", ctypes.byref(device), index)
        _call_cuda("cuDeviceGetName", name, len(name), device)
        with suppress(AttributeError):  # an old driver
            _call_cuda("cuDeviceGetUuid", uuid, device)
        identity = uuid.raw.hex() if any(uuid.raw) else selector
        found.append(Gpu(name.value.decode(errors="replace"), driver, selector, identity))
    return tuple(found)


def _vulkan_gpus() -> tuple[Gpu, ...]:
    try:
        vulkan = ctypes.CDLL("vulkan-1.dll" if sys.platform == "win32" else "libvulkan.so.1")
    except OSError as error:
        raise DriverError(str(error)) from None
    instance, count, devices = ctypes.c_void_p(), ctypes.c_uint32(64), (ctypes.c_void_p * 64)()
    plain_instance = struct.pack("I60x", 1)  # a VkInstanceCreateInfo with no layers and no extensions
    if status := vulkan.vkCreateInstance(plain_instance, None, ctypes.byref(instance)):
        raise DriverError(f"vkCreateInstance gave VkResult {status}" + ": no driver is compatible" * (status == -9))
    vulkan.vkEnumeratePhysicalDevices(instance, ctypes.byref(count), devices)
    ranked = [_vulkan_gpu(vulkan, ctypes.c_void_p(devices[index]), index) for index in range(count.value)]
    vulkan.vkDestroyInstance(instance, None)
    found = [gpu for _, gpu in sorted(ranked, key=lambda pair: -pair[0])]
    if not found:
        raise DriverError("the Vulkan driver lists no device")
    return tuple([gpu for gpu in found if gpu.selector == os.environ.get(SELECTORS["vulkan"])] or found)


def _vulkan_gpu(vulkan: ctypes.CDLL, device: ctypes.c_void_p, index: int) -> tuple[int, Gpu]:
    """Return a Vulkan device's rank, which is higher the more Taichi prefers it, and its description."""
    properties, memory = ctypes.create_string_buffer(2048), ctypes.create_string_buffer(2048)
    vulkan.vkGetPhysicalDeviceProperties(device, properties)
    vulkan.vkGetPhysicalDeviceMemoryProperties(device, memory)
    version, kind, largest_buffer = (
        struct.unpack_from("I", properties, offset)[0]
        for offset in (_DRIVER_VERSION, _DEVICE_TYPE, _MAX_STORAGE_BUFFER_RANGE)
    )
    (heap_count,) = struct.unpack_from("I", memory, _HEAP_COUNT)
    heaps = [struct.unpack_from("QI", memory, _HEAPS + 16 * heap) for heap in range(heap_count)]
    own_memory = max(size for size, flags in heaps if flags & _DEVICE_LOCAL)
    gpu = Gpu(
        name=properties.raw[_DEVICE_NAME:].partition(b"\0")[0].decode(errors="replace"),
        driver=f"Vulkan driver {version:#x}",
        selector=str(index),
        identity=str(index),
        emulated=kind == _EMULATED,
        room=min(largest_buffer, int(USABLE_MEMORY * own_memory), LARGEST_BUFFER),
    )
    return {_DISCRETE: 2, _INTEGRATED: 1, _EMULATED: -1}.get(kind, 0), gpu
