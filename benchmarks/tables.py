"""Markdown for the benchmarks' results."""

import statistics


def table(header, rows):
    print()
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print()


def figure(value, digits=4):
    return "" if value in (None, "") else f"{float(value):.{digits}f}"


def seconds(value):
    return "" if value in (None, "") else figure(value, 1 if float(value) < 10 else 0)


def claim(text, holds):
    """`holds` maps each case to whether the claim is true of it."""
    missed = [name for name, held in holds.items() if not held]
    print(
        f"- {text}: {len(holds) - len(missed)} of {len(holds)}"
        + (f"; not {', '.join(missed)}" * bool(missed))
    )


def soundness(records):
    claim("Ended without an error", {name: r["status"] != "error" for name, r in records.items()})
    claim("Certificate verified", {name: r.get("verified") for name, r in records.items()})
    print(f"- Largest peak memory: {max(r.get('peak_gb', 0) for r in records.values()):.2f} GB")


def proofs(records):
    checked = [record for record in records.values() if record.get("verified")]
    shares = [record["verify_seconds"] / record["bound_seconds"] for record in checked]
    whole = sum(r["verify_seconds"] for r in checked) / sum(r["bound_seconds"] for r in checked)
    sizes = [record["certificate_mb"] for record in checked]
    print(f"- Rigour costs at most {max(record['rounding'] for record in checked):.1e} of the bound")
    print(
        f"- Verifying takes {whole:.2f} of the lower bound's time in all; by case, median "
        f"{statistics.median(shares):.2f}, largest {max(shares):.2f}, "
        f"and under a quarter on {sum(share < 0.25 for share in shares)} of {len(shares)}"
    )
    print(f"- Certificates: median {statistics.median(sizes):.2f} MB, largest {max(sizes):.1f} MB")
