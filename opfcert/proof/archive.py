"""Certificates to files and back. A file holds data only, and reading checks only its shape."""

import io
import os
from typing import Any

import numpy as np

from opfcert.errors import InputError
from opfcert.formulation.model import Recipe
from opfcert.formulation.tightening import Target
from opfcert.grid.network import OperatingPoint
from opfcert.polynomial.blocks import Blocks
from opfcert.polynomial.identity import Identity
from opfcert.polynomial.ragged import triangle
from opfcert.proof.certificate import Certificate, Proof, Tightening
from opfcert.proof.container import MANIFEST, MAX_UNPACKED_BYTES, Container, pack

FORMAT, VERSION = "opfcert certificate", 1
MAX_DEGREE = 8  # of a monomial in a basis or a multiplier

_FLAGS, _CHOICES = ("plain", "quartic", "real"), ("cut_buses", "drops", "eliminated")
Arrays = dict[str, np.ndarray]


def encode(certificate: Certificate) -> bytes:
    proof, point = certificate.proof, certificate.point
    arrays: Arrays = {} if point is None else {"voltage.c128": point.voltage, "output.f64": point.output}
    manifest = {
        "format": FORMAT,
        "version": VERSION,
        "digest": certificate.digest,
        "lower_bound": certificate.lower_bound,
        "upper_bound": certificate.upper_bound,
        "infeasible": proof.infeasible,
        "tightenings": [_put_tightening(t, f"{k}/", arrays) for k, t in enumerate(proof.tightenings)],
        "recipe": _put_recipe(proof.recipe, "", arrays),
        "identity": _put_identity(proof.identity, "", arrays),
    }
    return pack(manifest, arrays)


def _put_tightening(tightening: Tightening, folder: str, arrays: Arrays) -> dict[str, Any]:
    targets = [
        vars(target) | {"identity": _put_identity(identity, f"{folder}{k}/", arrays)}
        for k, (target, identity) in enumerate(zip(tightening.targets, tightening.identities, strict=True))
    ]
    recipe = _put_recipe(tightening.recipe, folder, arrays)
    return {"recipe": recipe, "cutoff": tightening.cutoff, "targets": targets}


def _put_recipe(recipe: Recipe, folder: str, arrays: Arrays) -> dict[str, Any]:
    arrays |= {f"{folder}{name}.i64": getattr(recipe, name) for name in _CHOICES}
    return {name: getattr(recipe, name) for name in _FLAGS}


def _put_identity(identity: Identity, folder: str, arrays: Arrays) -> dict[str, Any]:
    blocks = identity.blocks
    arrays[f"{folder}elements.i64"] = np.concatenate(list(identity.directory.values()))
    arrays[f"{folder}blocks.i64"] = np.column_stack((blocks.constraint, blocks.cofactor, blocks.sizes))
    arrays[f"{folder}bases.i64"] = np.column_stack((blocks.row, blocks.part, blocks.letters))
    arrays[f"{folder}factors.c128"] = identity.factors
    arrays[f"{folder}equalities.i64"] = np.column_stack((identity.equalities, identity.equality_letters))
    arrays[f"{folder}multipliers.c128"] = identity.multipliers
    return {
        "families": [{"name": name, "count": len(elements)} for name, elements in identity.directory.items()],
        "basis_degree": blocks.letters.shape[1],
        "multiplier_degree": identity.equality_letters.shape[1],
    }


def read_certificate(path: str | os.PathLike[str]) -> Certificate:
    try:
        with open(path, "rb") as file:
            return decode(file if file.seekable() else io.BytesIO(file.read(MAX_UNPACKED_BYTES)))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except MemoryError:
        raise InputError(f"{path}: there is not enough memory to read it") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def decode(file: io.BufferedIOBase) -> Certificate:
    container = Container(file)
    manifest = container.manifest()
    if _field(manifest, "format", str) != FORMAT:
        raise InputError(f"not a certificate: the format that {MANIFEST} names is not '{FORMAT}'")
    if (version := _field(manifest, "version", int)) != VERSION:
        raise InputError(f"its format version is {version}, and this release of opfcert reads {VERSION}")
    tightenings = enumerate(_field(manifest, "tightenings", list))
    proof = Proof(
        _get_recipe(manifest, "", container),
        _get_identity(manifest, "", container),
        tuple(_get_tightening(entry, f"{k}/", container) for k, entry in tightenings),
        _field(manifest, "infeasible", bool),
    )
    lower, upper = (
        None if manifest.get(name) is None else _field(manifest, name, float)
        for name in ("lower_bound", "upper_bound")
    )
    point = None
    if upper is not None:
        point = OperatingPoint(container.array("voltage.c128"), container.array("output.f64"))
    return Certificate(_field(manifest, "digest", str), proof, point, lower, upper)


def _field(entry: Any, name: str, kind: type) -> Any:
    value = entry.get(name) if isinstance(entry, dict) else None
    if kind is float and type(value) is int and abs(value) < 2**53:
        return float(value)
    if type(value) is not kind:
        raise InputError(f"{MANIFEST}: '{name}' is missing or is not of type {kind.__name__}")
    return value


def _get_tightening(entry: Any, folder: str, container: Container) -> Tightening:
    targets = _field(entry, "targets", list)
    return Tightening(
        _get_recipe(entry, folder, container),
        _field(entry, "cutoff", float),
        tuple(
            Target(_field(t, "quantity", str), _field(t, "element", int), _field(t, "sign", int))
            for t in targets
        ),
        tuple(_get_identity(target, f"{folder}{k}/", container) for k, target in enumerate(targets)),
    )


def _get_recipe(parent: Any, folder: str, container: Container) -> Recipe:
    flags: dict[str, Any] = {name: _field(_field(parent, "recipe", dict), name, bool) for name in _FLAGS}
    choices: dict[str, Any] = {name: container.array(f"{folder}{name}.i64") for name in _CHOICES}
    return Recipe(**flags, **choices)


def _get_identity(parent: Any, folder: str, container: Container) -> Identity:
    def table(name: str, columns: int) -> np.ndarray:
        values = container.array(f"{folder}{name}.i64")
        require(len(values) % columns == 0, f"{name}.i64 has a short row")
        require(bool(np.all((values >= 0) & (values < 2**31))), f"{name}.i64 has a number out of range")
        return values.reshape(-1, columns)

    def require(condition: bool, cause: str) -> None:
        if not condition:
            raise InputError(f"{folder}{cause}")

    entry = _field(parent, "identity", dict)
    degrees = [_field(entry, name, int) for name in ("basis_degree", "multiplier_degree")]
    require(all(0 <= d <= MAX_DEGREE for d in degrees), f"bases.i64: a degree is not in 0 to {MAX_DEGREE}")
    counts = {_field(f, "name", str): _field(f, "count", int) for f in _field(entry, "families", list)}
    elements = container.array(f"{folder}elements.i64")
    matching = min(counts.values(), default=-1) >= 0 and sum(counts.values()) == len(elements)
    require(matching, "elements.i64 does not match the families")
    directory = dict(zip(counts, np.split(elements, np.cumsum(list(counts.values()))[:-1]), strict=True))

    constraint, cofactor, sizes = table("blocks", 3).T
    bases, equalities = table("bases", 2 + degrees[0]), table("equalities", 1 + degrees[1])
    factors, multipliers = (container.array(f"{folder}{name}.c128") for name in ("factors", "multipliers"))
    named = np.concatenate((constraint, cofactor, equalities[:, 0]))
    require(bool(np.all(named < len(elements))), "elements.i64 lacks a constraint that the identity names")
    require(bool(sizes.all()) and sizes.sum() == len(bases), "bases.i64 does not match the blocks")
    require(triangle(sizes).sum() == len(factors), "factors.c128 does not match the blocks")
    require(len(multipliers) == len(equalities), "multipliers.c128 does not match the equalities")
    blocks = Blocks(constraint, cofactor, sizes, bases[:, 0], bases[:, 2:].astype(np.int32), bases[:, 1])
    return Identity(
        directory, blocks, factors, equalities[:, 0], equalities[:, 1:].astype(np.int32), multipliers
    )
