"""NMEA logs as a vessel's track."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tideatlas
from support.boat import START, error_of
from tideatlas.errors import UnreadableFileError
from tideatlas.scaffold.grouping import group_files
from tideatlas.scaffold.survey import survey_folder
from tideatlas.science.arrays import finite_mean, to_seconds
from tideatlas.simulate import boat, inlet
from tideatlas.simulate.boat import gga, sentence, stamp
from tideatlas.simulate.pd0 import encode

MIDNIGHT = float(to_seconds(np.datetime64("2021-12-31", "ns"))) + 86400


def read(folder, *lines):
    (folder / "log.txt").write_text("".join(lines), newline="")
    return tideatlas.read(folder / "log.txt")["track"]


def test_the_standard_s_own_examples(tmp_path):
    track = read(
        tmp_path,
        "$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M,46.9,M,,*47\r\n",
        "$GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W*6A\r\n",
    ).squeeze()
    assert track.time == np.datetime64("1994-03-23T12:35:19")
    np.testing.assert_allclose([track.lat, track.lon], [48.1173, 11.516667])
    np.testing.assert_allclose([track.gps_u, track.gps_v], [11.4686, 1.1245], atol=1e-3)


@pytest.mark.parametrize("dated", [0, 19])
def test_one_date_serves_both_sides_of_midnight(tmp_path, dated):
    lines = []
    for n, seconds in enumerate(MIDNIGHT - 10 + np.arange(20.0)):
        lines += [gga(seconds, -33.5, -70.25), sentence("HEHDT", f"{(355 + n) % 360}.0", "T")]
        if n == dated:
            now = f"{pd.Timestamp(seconds, unit='s'):%H%M%S.00,%d,%m,%Y}"
            lines.insert(-1, sentence("GNZDA", now, "00", "00"))
    track = read(tmp_path, *lines)
    fixes = track.where(track.lat.notnull(), drop=True)
    np.testing.assert_array_equal(to_seconds(fixes.time.values), MIDNIGHT - 10 + np.arange(20))
    assert {*fixes.lat.values, *fixes.lon.values} == {-33.5, -70.25}
    headings = track.ship_heading.dropna("time")
    late = to_seconds(headings.time.values) - to_seconds(fixes.time.values)[: len(headings)]
    assert len(headings) >= 19
    assert ((late >= 0) & (late < 1)).all()


def test_bad_checksums_lost_fixes_and_what_lies_in_a_break_are_left_out(tmp_path):
    def rmc(second, status="A"):
        clock = f"12{second // 60:02}{second % 60:02}"
        return sentence("GPRMC", clock, status, "4807.0,N,01131.0,E,1.0,90.0,010621,,")

    good = [rmc(second) for second in range(6)]
    turned = sentence("HEHDT", "10.0", "T")
    track = read(
        tmp_path,
        *good,
        rmc(6).replace("4807", "4907"),
        rmc(7, "V"),
        turned,
        rmc(900),
        rmc(901)[:30],
    )
    assert track.lat.count() == 7
    assert track.lat.max() < 48.2
    assert "ship_heading" not in track


def test_a_log_with_no_date_says_what_to_log(tmp_path):
    with pytest.raises(UnreadableFileError, match=r"log\.txt: .*no date\. Log RMC or ZDA"):
        read(tmp_path, gga(0, 1, 1), gga(1, 1, 1))


def test_no_damage_gives_anything_but_a_clear_error(tmp_path, data):
    random = np.random.default_rng(0)
    for file in sorted(data.glob("clallam/*.N?R")):
        sound = np.frombuffer(file.read_bytes()[:3000], np.uint8)
        for _ in range(15):
            damaged = sound[: random.integers(300, 3000)].copy()
            places = random.integers(len(damaged), size=12)
            damaged[places] = random.choice(list(b"0123456789,.$*\n-e"), 12)
            (tmp_path / "log").write_bytes(damaged.tobytes())
            try:
                track = tideatlas.read(tmp_path / "log")["track"]
            except UnreadableFileError:
                continue
            assert "lat" not in track or abs(track.lat - 48.27).max() < 0.01


def without_navigation(ens):
    """A PD0 file as VmDas's ENR, which has no such block."""
    ensembles, at = [], 0
    while at < len(ens):
        size = int.from_bytes(ens[at + 2 : at + 4], "little")
        body, at = bytearray(ens[at : at + size]), at + size + 2
        for offset in np.frombuffer(bytes(body), "<u2", body[5], 6).tolist():
            if body[offset : offset + 2] == b"\x00\x20":
                body[offset + 1] = 0x77
        ensembles.append(body + (sum(body) % 65536).to_bytes(2, "little"))
    return b"".join(ensembles)


def test_real_pings_with_their_logs_agree_with_vmdas_s_own_navigation(data, tmp_path):
    (ens,) = data.glob("clallam/*.ENS")
    (tmp_path / "a.ENR").write_bytes(without_navigation(ens.read_bytes()))
    ours, theirs = tideatlas.load(tmp_path, track=str(data / "clallam/*.N?R")), tideatlas.load(ens)
    assert (
        np.nanmedian(np.hypot(ours.u.values - theirs.u.values, ours.v.values - theirs.v.values))
        < 0.03
    )
    assert abs(ours.time.values - theirs.time.values).max() < np.timedelta64(1, "s")


def write_run(folder, name, start, pc_ahead=-7 * 3600):
    """Its profiler's clock is 40 s behind the PC's."""
    survey = boat.Boat(start, hours=0.5, step=4, tracks_the_bed=False)
    ensembles = survey.ensembles(np.random.default_rng(0))
    ends, logs = to_seconds(ensembles.navigation.time[:, 1]), ["", ""]
    for number, (end, heading) in enumerate(zip(ends, ensembles.heading, strict=True), 1):
        seconds = end + np.arange(-3.0, 1)
        path = survey.position(seconds)
        logs[0] += "".join(map(gga, seconds, *inlet.FRAME.to_lat_lon(path.real, path.imag)))
        logs[1] += sentence("HEHDT", f"{heading:.2f}", "T")
        logs = [log + stamp(number, end, pc_ahead) for log in logs]
    east_north = ensembles.velocity[..., 0] + 1j * ensembles.velocity[..., 1]
    on_board = east_north * np.exp(1j * np.radians(ensembles.heading))[:, None]
    ensembles.velocity[..., 0], ensembles.velocity[..., 1] = on_board.real, on_board.imag
    clock = ensembles.time + np.timedelta64(pc_ahead - 40, "s")
    raw = replace(ensembles, navigation=None, heading=0.0, time=clock)
    (folder / f"{name}_000000.ENR").write_bytes(encode(replace(boat.SETUP, frame="ship"), raw))
    for kind, log in zip(("N1R", "N2R"), logs, strict=True):
        (folder / f"{name}_000000.{kind}").write_text(log, newline="")


def test_each_run_takes_its_own_stamps_and_init_pairs_them(tmp_path):
    write_run(tmp_path, "a_001", START + 3000)  # through the PC's midnight
    write_run(tmp_path, "a_002", START + 6000)
    records = tideatlas.load(tmp_path / "*.ENR", track=str(tmp_path / "*.N?R"))
    np.testing.assert_allclose(to_seconds(records.time.values[[0, 450]]) - START, [3002, 6002])
    assert np.nanmedian(abs(finite_mean(error_of(records)[0], axis=1))) < 0.03

    (group,), unused = group_files(survey_folder(str(tmp_path), lambda *_: None)[0])
    assert (group.kind, len(group.files), len(group.track), unused) == ("vessel", 2, 4, {})
