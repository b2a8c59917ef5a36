"""Policies and assets may come in several files, each with headers of its own."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from solvnest.errors import InputError
from solvnest.pipeline.settings import Config
from solvnest.pipeline.settings.files import columns_of
from solvnest.pipeline.valuation.inputs.suspects import SUSPECTS
from solvnest.storage.reading import Reading, unknown_column
from solvnest.storage.source import options_of
from solvnest.storage.tables import Schema, Table
from solvnest.storage.text import key, shown

MAP_IT = ", or give your name for it under [columns]"
POLICIES = {
    "id": (
        "num_mp",
        "policy_id",
        "policy_number",
        "pol_number",
        "identifiant",
        "num_contrat",
        "numero_contrat",
    ),
    "product": ("produit", "nom_prod", "code_produit", "plan_code"),
    "sex": ("sexe", "gender"),
    "age": (),
    "birth_date": ("date_naissance", "date_de_naissance", "date_of_birth", "dt_naissance"),
    "entry_age": ("age_at_entry", "age_souscription"),
    "seniority": ("anc", "anciennete"),
    "issue_date": ("date_effet", "date_d_effet", "date_souscription", "date_de_souscription"),
    "months_in_force": ("durationif_m",),
    "policy_year": ("pol_year", "annee_police", "annee_de_police", "versicherungsjahr"),
    "count": (
        "nb_contr",
        "nb_contrat",
        "nb_contrats",
        "nb_cnt",
        "nombre",
        "nombre_de_contrats",
        "init_pols_if",
    ),
    "reserve": ("pm", "provision_mathematique", "pm_euro", "pm_euros", "mt_pm_eu", "encours"),
    "guaranteed_rate": (
        "tmg",
        "taux_garanti",
        "taux_minimum_garanti",
        "technical_rate",
        "taux_technique",
    ),
    "unit_linked_reserve": ("pm_uc", "mt_pm_uc"),
    "annuity": ("rente", "arrerage"),
    "sum_assured": ("capital", "capital_deces"),
    "premium": ("prime", "prime_annuelle", "annual_prem"),
    "term": ("duree_restante",),
    "original_term": ("pol_term_y",),
    "fee_rate": ("chgt_enc", "chgt_gestion"),
    "profit_share": ("taux_pb",),
    "last_credited_rate": ("revalo_prec", "tx_revalo_prec"),
    "unit_linked_share": ("part_uc",),
}
# These are read only for the kinds of product that take them.
CONTRACT_TERMS = {
    "premium_term": (),
    "guarantee_years": (),
    "unit_linked_fee_rate": (),
    "unit_bonus": (),
    "loan_rate": (),
    "deferral": (),
    "years_certain": (),
    "reversion_rate": ("taux_reversion", "taux_de_reversion"),
    "spouse_age": ("age_conjoint",),
    "spouse_birth_date": ("date_naissance_conjoint",),
    "spouse_sex": ("sexe_conjoint",),
}
OF_A_COMPANY = {"fund": ("canton",)}  # read only if there are `[funds]`
POLICIES |= CONTRACT_TERMS | OF_A_COMPANY
ASSETS: dict[str, tuple[str, ...]] = {
    "id": ("isin", "num_mp", "identifiant"),
    "kind": ("classe", "classe_actif", "classe_d_actif", "asset_class"),
    "market_value": ("valeur_marche", "valeur_de_marche", "val_marche", "vm", "mt_vm"),
    "book_value": ("valeur_comptable", "valeur_nette_comptable", "val_nc", "vnc", "mt_vc"),
    "price": ("clean_price", "market_price", "cours", "prix", "kurs", "prezzo", "corso", "precio"),
    "dirty_price": ("full_price", "cours_plein", "prix_plein", "corso_tel_quel"),
    "yield": ("ytm", "yield_to_maturity", "taux_actuariel", "rendement", "rendite", "rendimento"),
    "z_spread": (
        "spread",
        "credit_spread",
        "oas",
        "z_spread_bp",
        "z_spread_bps",
        "spread_bp",
        "spread_bps",
    ),
    "book_price": ("buchkurs",),
    "nominal": ("face_value",),
    "coupon_type": (
        "cpn_typ",
        "cpn_type",
        "rate_type",
        "interest_type",
        "interest_rate_type",
        "type_coupon",
        "type_de_coupon",
        "type_taux",
        "type_de_taux",
        "kuponart",
        "kupontyp",
        "zinsart",
        "tipo_cedola",
        "tipo_tasso",
        "tipo_cupon",
        "tipo_de_cupon",
    ),
    "coupon_rate": ("coupon", "tx_coupon", "taux_coupon"),
    "maturity": ("mat_res", "maturite", "echeance", "date_echeance", "maturity_date"),
    "rating": ("notation",),
    "sector": ("secteur",),
    "issuer": ("emetteur",),
    "currency": ("devise",),
    "country": ("pays", "issuer_country", "pays_emetteur"),
    "equity_type": ("type_action",),
}
# Each is read only on the lines that it applies to.
TERMS = {
    "frequency": ("coupon_frequency", "cpn_freq", "payment_frequency", "frequence", "periodicite"),
    "repayment": ("repayment_type", "redemption_type", "amortisation_type", "type_amortissement"),
    "margin": ("quoted_margin", "margin_bp", "margin_bps", "marge"),
    "index_ratio": ("indexation_ratio", "coefficient_indexation", "indexverhaeltniszahl"),
    "call_date": ("next_call_date", "date_call"),
    "call_price": ("next_call_price", "prix_call"),
    "strike": ("strike_rate", "strike_price", "prix_exercice"),
    "spot": ("spot_level", "underlying_price"),
    "tenor": ("swap_tenor",),
    "side": ("sens",),
    "underlying": ("sous_jacent",),
    "collateral": ("collateral_value",),
    "category": (),
    "distribution": ("distribution_policy", "income_treatment"),
    "parent": ("parent_id",),
}
# These are read only in a list by CIC code.
BY_CODE = dict.fromkeys(("cic", "unit_linked", "infrastructure", "participation"), ())
ASSETS |= TERMS | BY_CODE | OF_A_COMPANY
SCHEMAS: dict[str, Schema] = {"policies": POLICIES, "assets": ASSETS}
# A file may do without these, so several columns that fit one are no problem until it is needed.
OPTIONAL = (
    *("policy_year", "price", "dirty_price", "yield", "z_spread", "book_price", "coupon_type"),
    *TERMS,
    *BY_CODE,
    *CONTRACT_TERMS,
    *OF_A_COMPANY,
)
# Each says one thing in several ways. A column that is mapped to one way is not also another.
ALTERNATIVES = (
    {"age", "birth_date", "entry_age"},
    {"spouse_age", "spouse_birth_date"},
    {"seniority", "issue_date", "months_in_force", "policy_year"},
    {"term", "original_term"},
    {"reserve", "unit_linked_reserve"},
    {"market_value", "price", "dirty_price"},
    {"book_value", "book_price"},
)


def paths_of(config: Config, kind: str) -> tuple[Path, ...]:
    """The files that a setting of `[portfolio]` names."""
    if not (listed := getattr(config.portfolio, kind)):
        raise InputError(f"portfolio.{kind} is not set. Name the file there.")
    return listed if isinstance(listed, tuple) else (listed,)


def read_sources(
    config: Config,
    reading: Reading,
    kind: str,
    read: Callable[[Table], None],
    tables: Callable[[Reading, Path], Iterator[Table]] | None = None,
) -> None:
    """Call `read` on every piece of the files of `portfolio.policies`, or on the `tables` of each.

    A file that cannot be read does not hide the problems of the next. Those of `look_through` come
    from funds' managers, so `[columns]` is not for them.
    """
    paths, holds = paths_of(config, kind), "assets" if kind == "look_through" else kind
    schema = SCHEMAS[holds]
    columns = columns_of(getattr(config.columns, kind, {}))
    for name in sorted(columns.keys() - POLICIES.keys() - ASSETS.keys()):
        raise unknown_column("columns", name, schema)
    for place, path in enumerate(paths):
        with reading.findings.collecting():
            if (path, options_of(path)) in [(each, options_of(each)) for each in paths[:place]]:
                raise InputError(f"portfolio.{kind}: {path} is there twice. List it once.")
            own = replace(reading, columns=columns)
            for table in tables(own, path) if tables else own.pieces(path, schema, OPTIONAL):
                try:
                    table.require(*(name for name in table.options.columns if name != "id"))
                    read(table)
                finally:  # only now is it known which columns were of use
                    table.note_unused(SUSPECTS[holds])
                _warn_of_columns_taken(table)
    reading.findings.stop_on_problems()


def _warn_of_columns_taken(table: Table) -> None:
    """A column that is mapped to another name no longer serves under its own, if that can lack."""
    lacking = {key(name): name for name in table.names if name not in table and name != "id"}
    for other, place in table.places.items():
        name = lacking.get(key(table.piece.header_of(place)))
        if name and not any({name, other} <= each for each in ALTERNATIVES):
            header = table.header(place)
            table.findings.warn(
                f"{table.path}: the column {shown(header)} is read as {other} alone, so there is "
                f"no {name}. If it is both, name the file as {table.advised(name, header=header)}; "
                f"if not, as {table.advised(name, value=1 if name == 'count' else '')}."
            )
