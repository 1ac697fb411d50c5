"""tar.gz and zip, as Python and the usual programs write and read them."""

import gzip
import io
import struct
import subprocess
import tarfile
import zipfile
import zlib

import numpy as np
import pytest
import soundfile
from clips import TO_FLAC, assert_is_tone, clip, command, convert, peak_mib_and_message, refusal

APPLE_DOUBLE = b"\0\5\x16\7" + bytes(30)
MEMBERS = {
    "a.wav": clip(),
    "a.txt": b"label " * 99,
    "__MACOSX/._a.wav": APPLE_DOUBLE,
    "../Ærø\n/b": clip(44100, format="FLAC"),
}
NAMES_AS_FLAC = ["a.flac", "a.txt", "__MACOSX/._a.wav", "../Ærø\n/b.flac"]


class Pipe(io.BytesIO):
    """Makes `zipfile` put each member's sizes after it, in a data descriptor."""

    def seek(self, *_):
        raise OSError


def tar(members, format=tarfile.PAX_FORMAT):
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w", format=format) as archive:
        for name, content in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))
    return file.getvalue()


def zipped(members, method=zipfile.ZIP_DEFLATED, into=io.BytesIO, comment=b""):
    file = into()
    with zipfile.ZipFile(file, "w", method) as archive:
        archive.comment = comment
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def members_of_tgz(content):
    """Read as a stream, as WebDataset does."""
    gzip.decompress(content)
    with tarfile.open(fileobj=io.BytesIO(content), mode="r|gz") as archive:
        return {info.name: archive.extractfile(info).read() for info in archive}


def members_of_zip(content):
    archive = zipfile.ZipFile(io.BytesIO(content))
    return {name: archive.read(name) for name in archive.namelist()}


def assert_converted(members):
    assert list(members) == NAMES_AS_FLAC
    first, label, attributes, last = members.values()
    assert_is_tone(first)
    assert_is_tone(last)
    assert (label, attributes) == (MEMBERS["a.txt"], APPLE_DOUBLE)


def shell(folder, script):
    return subprocess.run(["bash", "-ec", script], cwd=folder, check=True, stdout=subprocess.PIPE)


GZIPS = {
    "plain": gzip.compress,
    "in parts": lambda whole: gzip.compress(whole[:100]) + gzip.compress(whole[100:]),
    "padded": lambda whole: gzip.compress(whole) + bytes(9000),
}


@pytest.mark.parametrize("packing", GZIPS)
@pytest.mark.parametrize("format", [tarfile.PAX_FORMAT, tarfile.GNU_FORMAT])
def test_a_tar_gz_is_answered_in_kind(packing, format):
    assert_converted(members_of_tgz(convert(GZIPS[packing](tar(MEMBERS, format)), *TO_FLAC)))


def test_gzip_shrinks_text_and_stores_what_would_not_shrink():
    noise = np.random.default_rng(0).bytes(1_500_000)
    text = b"the same few words " * 30_000
    members = {"a.wav": clip(), "1.bin": noise, "2.txt": text, "3.bin": noise, "4.txt": text}
    output = convert(gzip.compress(tar(members), 1), *TO_FLAC)

    assert list(members_of_tgz(output).values())[1:] == [noise, text] * 2
    assert len(output) < 2 * len(noise) + len(text) / 5
    assert noise[500_000:501_000] in output


@pytest.mark.parametrize("damage", ["cut", "checksum"])
def test_damaged_gzip_is_refused(damage):
    whole = gzip.compress(tar(MEMBERS))
    damaged = whole[:-20] if damage == "cut" else whole[:-8] + bytes(4) + whole[-4:]
    assert "truncated or damaged" in refusal(damaged, *TO_FLAC)


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
@pytest.mark.parametrize("into", [io.BytesIO, Pipe])
def test_a_zip_is_answered_in_kind(method, into):
    content = zipped(MEMBERS, method, into, comment=b"PK\5\6 is how its end record begins")
    assert_converted(members_of_zip(convert(content, *TO_FLAC)))


@pytest.mark.parametrize("zip_command", ["zip -qry - set | cat", "zip -qry -fz z set; cat z.zip"])
def test_a_zip_from_info_zip_keeps_its_folders_modes_and_times(tmp_path, zip_command):
    (tmp_path / "set/empty").mkdir(parents=True)
    (tmp_path / "set/long.wav").write_bytes(clip(seconds=40))
    made = shell(tmp_path, f"chmod 640 set/*.wav; touch -d @1000000001 set/*.wav; {zip_command}")

    (tmp_path / "out.zip").write_bytes(convert(made.stdout, "--rate", 16000))
    stated = shell(tmp_path, "unzip -q out.zip -d out; stat -c '%a %Y' out/set/long.wav").stdout
    assert stated == b"640 1000000001\n"
    assert (tmp_path / "out/set/empty").is_dir()
    assert_is_tone((tmp_path / "out/set/long.wav").read_bytes(), seconds=40, format="WAV")


def test_a_clip_that_becomes_wav_unasked_is_renamed_in_a_zip_but_not_in_a_shard():
    members = {"a.flac": clip(format="FLAC"), "b.WAV": clip()}
    assert list(members_of_zip(convert(zipped(members)))) == ["a.wav", "b.WAV"]
    assert list(members_of_tgz(convert(gzip.compress(tar(members))))) == ["a.flac", "b.WAV"]


def test_a_name_in_a_code_page_takes_the_unicode_name_beside_it():
    field = struct.pack("<BI", 1, zlib.crc32(b"x.wav")) + "ж.wav".encode()
    info = zipfile.ZipInfo("x.wav")
    info.extra = struct.pack("<HH", 0x7075, len(field)) + field
    assert list(members_of_zip(convert(zipped({info: clip()}), *TO_FLAC))) == ["ж.flac"]


def test_more_members_than_16_bits_count_are_read_and_written():
    members = {"a.wav": clip(), **{f"{index}/": b"" for index in range(2**16)}}
    output = convert(zipped(members, zipfile.ZIP_STORED), *TO_FLAC)
    assert len(zipfile.ZipFile(io.BytesIO(output)).namelist()) == len(members)
    assert b"PK\6\6" in output[-200:]


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_a_damaged_member_of_a_zip_is_named_and_can_be_skipped(method):
    content = bytearray(zipped({"a.wav": clip(), "a.txt": b"a", "b.wav": clip()}, method))
    content[200] ^= 0x55
    assert '"a.wav": it is damaged' in refusal(content, *TO_FLAC)

    kept = members_of_zip(convert(content, *TO_FLAC, "--on-error", "skip"))
    assert list(kept) == ["b.flac"]
    assert_is_tone(kept["b.flac"])


def test_zips_that_are_not_read_say_why(tmp_path):
    assert "neither stored nor deflated" in refusal(zipped({"a": clip()}, zipfile.ZIP_BZIP2))
    assert "CSV" in refusal(zipped({"[Content_Types].xml": b"<Types/>"}))
    assert "truncated" in refusal(zipped(MEMBERS)[:-30])

    (tmp_path / "a.wav").write_bytes(clip(seconds=1))
    assert "encrypted" in refusal(shell(tmp_path, "zip -q -P secret - a.wav").stdout)


def test_members_that_share_their_bytes_are_refused():
    whole = zipped({"a.wav": clip()})
    start = whole.rindex(b"PK\1\2")
    entry = whole[start:-22]
    end = struct.pack("<4s4xHHII2x", b"PK\5\6", 9, 9, 9 * len(entry), start)
    assert "overlap" in refusal(whole[:start] + 9 * entry + end)


def test_an_archive_that_unpacks_past_the_limit_is_refused_before_it_is_unpacked():
    limit = ("--max-output", "10MiB")
    assert "--max-output" in refusal(zipped({"a.wav": clip(), "b": bytes(11 << 20)}), *limit)

    # The content is missing, so only its header can tell.
    info = tarfile.TarInfo("huge.wav")
    info.size = 1 << 32
    assert "unpacks to 4 GiB" in refusal(gzip.compress(info.tobuf()), *limit)


def test_a_streamed_flac_member_has_its_md5_and_is_not_held_in_memory(tmp_path):
    noise = np.random.default_rng(0).integers(-(2**31), 2**31, 11 << 20, np.int32)
    soundfile.write(tmp_path / "a.wav", noise, 8000, "PCM_32")
    shell(tmp_path, "tar cf in.tar a.wav")
    flags = ("--format", "flac", "--dtype", "int32", "--memory", "16MiB")
    peak, message = peak_mib_and_message(tmp_path / "in.tar", tmp_path / "out.tar", *flags)

    assert (tmp_path / "out.tar").stat().st_size > 40 << 20, message
    assert peak < 40
    shell(tmp_path, "tar xf out.tar; flac --silent --test --warnings-as-errors a.flac")


def test_too_many_members_are_refused_in_little_memory(tmp_path):
    count = 3_000_000
    first = zipped({"a.npy": b""}, zipfile.ZIP_STORED)
    start = first.rindex(b"PK\1\2")
    directory = first[start:-22] * count
    # The count wraps around, as in the zips of macOS, so the directory must be read.
    end = struct.pack("<4s4xHHII2x", b"PK\5\6", count % 2**16, count % 2**16, len(directory), start)
    (tmp_path / "in.npz").write_bytes(first[:start] + directory + end)

    peak, message = peak_mib_and_message(tmp_path / "in.npz", tmp_path / "out.npz")
    assert "1000000 members" in message
    assert peak < 40


def test_a_folder_converts_the_archives_that_hold_sound_and_copies_the_others(tmp_path):
    others = {"text.zip": zipped({"a.txt": b"a"}), "text.tgz": gzip.compress(tar({"a.txt": b"a"}))}
    others["table.csv.gz"] = gzip.compress(b"1,2\n")
    with_sound = {"a.zip": zipped(MEMBERS), "a.tar.gz": gzip.compress(tar(MEMBERS))}
    (tmp_path / "in").mkdir()
    for name, content in (others | with_sound).items():
        (tmp_path / "in" / name).write_bytes(content)

    subprocess.run(command(tmp_path / "in", tmp_path / "out", *TO_FLAC), check=True)
    outputs = {file.name: file.read_bytes() for file in (tmp_path / "out").iterdir()}
    assert_converted(members_of_zip(outputs.pop("a.zip")))
    assert_converted(members_of_tgz(outputs.pop("a.tar.gz")))
    assert outputs == others


@pytest.mark.parametrize(
    ("output", "is_allowed"), [("b.tgz", True), ("b.tar.gz", True), ("b.tar", False)]
)
def test_an_output_must_be_named_for_its_kind(tmp_path, output, is_allowed):
    (tmp_path / "a.tgz").write_bytes(gzip.compress(tar(MEMBERS)))
    subprocess.run(command(tmp_path / "a.tgz", tmp_path / output))
    assert (tmp_path / output).exists() == is_allowed


def test_the_search_for_sound_in_a_tar_gz_keeps_to_the_limits_and_escapes_names(tmp_path):
    endless_name = tarfile.TarInfo("././@LongLink")
    endless_name.type = tarfile.GNUTYPE_LONGNAME
    endless_name.size = 1 << 32
    huge = tarfile.TarInfo("huge.bin")
    huge.size = 1 << 32
    sparse = tarfile.TarInfo("\x1b[2J")
    sparse.type = tarfile.GNUTYPE_SPARSE

    (tmp_path / "in").mkdir()
    for info, words in (endless_name, "1 MiB"), (huge, "--max-output"), (sparse, "sparse"):
        (tmp_path / "in/a.tgz").write_bytes(gzip.compress(info.tobuf(tarfile.GNU_FORMAT)))
        arguments = command(tmp_path / "in", tmp_path / "out", "--max-output", "10MiB")
        message = subprocess.run(arguments, capture_output=True, text=True).stderr
        assert words in message and "\x1b" not in message
