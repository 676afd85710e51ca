"""The equations of a state-feedback law, for people to read."""

from collections.abc import Collection


def equations(parts: Collection[str], *, on_error: bool) -> list[str]:
    """`parts` names the matrices that the law has."""
    through = " - Dd d[k]" if "Dd" in parts else ""
    load = " + Bd d[k]" if "Bd" in parts else ""
    direct = "" if "Lx" in parts else " - D u[k]"
    measured = "y[k] - r[k]" if on_error else "y[k]"
    innovation = f"({measured} - C x[k]{direct}{through})"
    state = "xc[k]" if "Lx" in parts else "x[k]"
    command = f"-K {state}"
    if "Ai" in parts:
        command = f"-K [{state}; xi[k]] + Nr r[k]"
    elif "Nr" in parts:
        command += " + Nr r[k]"
    elif "Nx" in parts:
        command = f"-K ({state} - Nx r[k]) + Nu r[k]"
    if "Nv" in parts:
        command += f" + Nv {innovation}"
    if "Nd" in parts:
        command += " + Nd d[k]"
    found = [f"xc[k] = x[k] + Lx {innovation}"] if "Lx" in parts else []
    found.append(f"u[k] = {command}")
    if "L" in parts:
        found.append(f"x[k+1] = A x[k] + B u[k]{load} + L {innovation}")
    if "Ai" in parts:
        spared = f" + Li {innovation}" if "Li" in parts else ""
        found.append(f"xi[k+1] = Ai xi[k] + Bi (r[k] - Cr y[k]){spared}")
    return found


def meanings(parts: Collection[str], *, remembers: bool) -> list[str]:
    """What the signals in the equations are."""
    found = ["x is the observer's estimate of the state, and A to D are its sampled model."]
    if "L" not in parts:
        past = ", followed by each input's past values, newest first" if remembers else ""
        found = [f"x is the measured state{past}."]
    further = {
        "Aw": "The last states of that model are loads, whose estimates K cancels.",
        "Lx": "xc is that estimate, corrected by this sample's measurement.",
        "Ai": "xi is the state of the reference's internal model.",
        "Nd": "d is the measured disturbance.",
    }
    return found + [meaning for part, meaning in further.items() if part in parts]
