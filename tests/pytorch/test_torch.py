"""Tries the installed package with PyTorch, which is too large for every run of the tests."""

import os

import numpy as np
import pytest
import torch
from torch.utils.data import DataLoader, Dataset

import polyrate


class Clips(Dataset):
    """Each item is a resampled clip, and the threads that polyrate has started in its process."""

    def __len__(self):
        return 8

    def __getitem__(self, number):
        clip = torch.from_numpy(np.random.default_rng(number).random((8, 200_000), "f4"))
        resampled = polyrate.resample(clip, input_rate=44100, rate=16000, axis=-1)
        return resampled, worker_threads()


def worker_threads():
    count = 0
    for task in os.listdir("/proc/self/task"):
        with open(f"/proc/self/task/{task}/comm") as file:
            count += file.read().strip().removeprefix("polyrate-").isdigit()
    return count


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_workers_give_what_the_parent_gives_on_one_thread_each(method):
    clips = Clips()
    wanted = [clips[number][0] for number in range(len(clips))]
    loader = DataLoader(clips, None, num_workers=3, multiprocessing_context=method, timeout=120)
    for (got, threads), want in zip(loader, wanted, strict=True):
        torch.testing.assert_close(got, want)
        assert threads == 0


@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16, torch.int16, torch.complex64])
def test_a_tensor_comes_back_as_a_tensor(dtype):
    x = torch.arange(12).to(dtype).reshape(2, 6)
    stream = polyrate.Stream("downsample", channels=2, factor=2, input_dtype="complex64")
    whole = polyrate.downsample(x.conj(), 2, axis=-1)
    (batched,) = polyrate.batch("downsample", [x], factor=2, axis=-1)
    streamed = torch.cat([stream.push(x.T), stream.finish()]).T
    for got in (whole, batched, streamed):
        torch.testing.assert_close(got, x[:, ::2].to(got.dtype))


def test_a_gradient_is_not_lost_in_silence():
    x = torch.ones(9, requires_grad=True)
    with pytest.raises(ValueError, match="detach"):
        polyrate.resample(x, 2)
    assert len(polyrate.resample(x.detach(), 2)) == 18


def test_a_tensor_on_another_device_is_refused():
    with pytest.raises(ValueError, match=r"tensor\.cpu\(\)"):
        polyrate.resample(torch.ones(9, device="meta"), 2)
