"""Accelerations [m/s²] at a time step [s], as each record library lays them out."""

import numpy as np


def rows_of(values, count, form):
    return "".join("".join(map(form.format, values[k : k + count])) + "\n" for k in range(0, len(values), count))


def peer(values, step):
    head = "MADE-UP STRONG MOTION RECORD\nNowhere-02, 1/1/2000, Array #6, 230\nACCELERATION TIME SERIES IN UNITS OF G\n"
    return (
        head
        + f"NPTS= {len(values):6}, DT= {step:7.4f} SEC\n".replace(" 0.", "  .")
        + rows_of(values / 9.81, 5, "{:15.7E}")
    )


def older_peer(values, step):
    head = "MADE-UP RECORD\nNOWHERE 01/01/00 0000\nACCELERATION TIME HISTORY IN UNITS OF G. FILTER POINTS: HP=0.1 Hz\n"
    return head + f"{len(values)}    {step:.5f}    NPTS, DT\n" + rows_of(values / 9.81, 5, "{: .6E}")


def esm(values, step):
    head = "EVENT_NAME: NOWHERE\nEVENT_DATE_YYYYMMDD: 20000101\nEVENT_DEPTH_KM: 8.1\nMAGNITUDE_W: 6.0\n"
    head += f"SAMPLING_INTERVAL_S: {step:.6f}\nNDATA: {len(values)}\nSTREAM: HNE\nUNITS: cm/s^2\nPGA_CM/S^2: 1.5\n"
    return head + "DATA_TYPE: ACCELERATION\nUSER1:\nUSER5:\n" + rows_of(100 * values, 1, "{:.6f}")


def k_net(values, step):
    head = "Origin Time       2000/01/01 00:00:00\nLat.              37.0\nDepth. (km)       36\n"
    head += f"Sampling Freq(Hz) {1 / step:.0f}Hz\nDuration Time(s)  1\nDir.              N-S\n"
    head += "Scale Factor      2000(gal)/8388608\nMax. Acc. (gal)   48.060\nMemo.\n"
    return head + rows_of(np.round(values * 100 * 8388608 / 2000 + 8000).astype(int), 8, "{:8} ")


def smc(values, step):
    integers, reals = [-32768] * 48, [1.7e38] * 50
    integers[15:17], reals[1] = [2, len(values)], 1 / step
    head = "2 CORRECTED ACCELEROGRAM\n" + "*\n" * 10 + rows_of(integers, 8, "{:10}") + rows_of(reals, 5, "{:15.7E}")
    return head + "| made up\n|\n" + rows_of(100 * values, 8, "{:10.3E}")


def one_column(values, step):
    return f"Zeitschritt dt = {step * 1e3:g} ms\nacc [m/s²]\n" + rows_of(values, 1, "{:.5f}").replace(".", ",")


def two_columns(values, step):
    head = f"# time step: {step} s\n# accelerations in g\n"
    return head + "".join(f"{k * step:.3f}\t{value / 9.81:.6f}\n" for k, value in enumerate(values))


def with_integrals(values, step):
    velocities = np.append(0, np.cumsum(values[1:] + values[:-1]) * step / 2)
    return values, velocities, np.cumsum(velocities) * step


def csmip(values, step, channel=1, direction=90):
    count = len(values)
    text = f"Corrected accelerogram  Chan  {channel}: {direction:3} Deg\nMade-up site\n\n"
    text += f"{count:6} points of instrument- and baseline-corrected accel, veloc and displ data\n"
    text += f"At equally-spaced intervals of {step:7.3f}  sec.\nPeak displacement =     1.000        cm\n"
    text += rows_of([channel, *[-999] * 99], 16, "{:5}") + rows_of([0.01] * 100, 8, "{:10.3f}")
    names = ("accel", "cm/sec2"), ("veloc", "cm/sec"), ("displ", "cm")
    for (name, unit), series in zip(names, with_integrals(100 * values, step), strict=True):
        text += f"{count:6} points of {name} data equally spaced at {step:5.3f} sec, in {unit}. (8f10.5)\n"
        text += rows_of(series, 8, "{:10.5f}")
    return text + f"/&  ----------  End of data for channel  {channel}  ----------\n"


def geonet(values, step, component="N90E"):
    count, series = len(values), with_integrals(1000 * values, step)
    text = "Corrected accelerogram 20000101_000000_XXXX_20\nMade-up site\n2000 January  1         00:00:00 UT\n"
    text += f"Number of points {count:5}    Duration {count * step:6.2f} sec\n"
    text += f"Instrument corrected data at {step:.3f} sec intervals\nComponent {component}\n"
    text += f"Acceleration:  peak {max(series[0], key=abs):8.1f} mm/s/s at 0.10 sec\n"
    text += "Velocity:      peak     1.00 mm/s\nDisplacement:  peak    1.000 mm\n"
    text += rows_of([2000, *[0] * 29, count, 0, 0, count, count, count, 0, 0, 0, 0], 10, "{:8}")
    return text + rows_of([step] * 60, 10, "{:8.2f}") + "".join(rows_of(one, 10, "{:8.1f}") for one in series)


def midas(values, step):
    head = "*SGSw\n*TITLE, Made up\n*X-AXIS, Second\n*Y-AXIS, Normalized Acceleration\n*UNIT&TYPE, GRAV, ACCEL\n"
    rows = "".join(f"{k * step:.5E}, {value / 9.81:.5E}\n" for k, value in enumerate(values))
    return head + "*FLAGS, 0, 0\n*DATA\n" + rows + "*ENDDATA\n"


def eqsig(values, step):
    return f"made up, in m/s2\n{len(values)} {step:.4f}\n" + rows_of(values, 1, "{:.6f}")


ALL = peer, older_peer, esm, k_net, smc, one_column, two_columns, csmip, geonet, midas, eqsig
FORMS = {form.__name__: form for form in ALL}
