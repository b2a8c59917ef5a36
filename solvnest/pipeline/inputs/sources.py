"""Policies and assets may come in several files, each with headers of its own."""

import difflib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from solvnest.errors import InputError
from solvnest.pipeline.settings import Config
from solvnest.pipeline.settings.fund import Source
from solvnest.storage.tables import Reading, Schema, Table
from solvnest.storage.text import shown

MAP_IT = ", or give your name for it under [columns]"
POLICIES = {
    "id": ("num_mp", "policy_id", "policy_number", "identifiant"),
    "product": ("produit", "nom_prod"),
    "sex": ("sexe", "gender"),
    "age": (),
    "birth_date": ("date_naissance", "date_de_naissance", "date_of_birth"),
    "seniority": ("anc", "anciennete"),
    "issue_date": ("date_effet", "date_souscription"),
    "count": ("nb_contr", "nb_contrat", "nb_contrats", "nb_cnt", "nombre"),
    "reserve": ("pm", "provision_mathematique", "pm_euro"),
    "guaranteed_rate": ("tmg", "taux_garanti", "technical_rate", "taux_technique"),
    "unit_linked_reserve": ("pm_uc",),
    "annuity": ("rente", "arrerage"),
    "sum_assured": ("capital", "capital_deces"),
    "premium": ("prime",),
    "term": ("duree_restante",),
    "fee_rate": ("chgt_enc", "chgt_gestion"),
    "profit_share": ("taux_pb",),
    "last_credited_rate": ("revalo_prec", "tx_revalo_prec"),
    "unit_linked_share": ("part_uc",),
}
ASSETS = {
    "id": ("isin", "num_mp", "identifiant"),
    "kind": ("classe", "asset_class"),
    "market_value": ("valeur_marche", "valeur_de_marche", "val_marche", "vm"),
    "book_value": ("valeur_comptable", "val_nc", "vnc"),
    "nominal": ("face_value",),
    "coupon_rate": ("coupon", "tx_coupon", "taux_coupon"),
    "maturity": ("mat_res", "maturite", "echeance", "maturity_date"),
    "rating": ("notation",),
    "sector": ("secteur",),
    "issuer": ("emetteur",),
    "currency": ("devise",),
    "equity_type": ("type_action",),
}
SCHEMAS: dict[str, Schema] = {"policies": POLICIES, "assets": ASSETS}


def read_sources(config: Config, reading: Reading, kind: str) -> Iterator[Table]:
    """Every piece of every file of `portfolio.policies` or `portfolio.assets`."""
    listed, schema = getattr(config.portfolio, kind), SCHEMAS[kind]
    if not listed:
        raise InputError(f"portfolio.{kind} is not set. Name the file there.")
    for source in listed if isinstance(listed, tuple) else (listed,):
        path: Path = source.file if isinstance(source, Source) else source
        columns = getattr(config.columns, kind) | (
            source.columns if isinstance(source, Source) else {}
        )
        for name in columns.keys() - POLICIES.keys() - ASSETS.keys():
            near = difflib.get_close_matches(name, list(schema), 1) or schema
            raise InputError(
                f"columns: we have no column {shown(name)}. Put our name on the left and yours on "
                f"the right. Ours: {', '.join(near)}."
            )
        headers = {name: given for name, given in columns.items() if isinstance(given, str)}
        constants = {name: given.value for name, given in columns.items() if name not in headers}
        for table in replace(reading, headers=headers, constants=constants).pieces(path, schema):
            # A header given for both files need only be in the one whose column it is.
            table.require(*(name for name in headers if name in schema and name != "id"))
            if ignored := ", ".join(map(shown, table.unused.values())):
                reading.findings.note(f"{path}: these columns are ignored: {ignored}.")
            yield table
