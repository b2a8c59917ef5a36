"""Words that, in the header of an ignored column, suggest that it would change a figure.

They are in English, French, German, Italian, Spanish, Dutch and Portuguese. Case and accents make
no difference, `_` joins words that must come together, and a closing `*` is any ending.
"""

POLICY_WORDS = {
    "an amount that is owed or due": """
        reserve* provision provisions pm account_value av_pp fund_value cash_value unit_linked uc
        sum_assured sum_insured face_amount benefit* bonus* premium* prem annuity loan loans rider*
        encours prime primes cotisation* versement* rente rentes capital capitaux avance avances
        deckungskapital deckungsruck* guthaben versicherungssumme beitrag* pramie* uberschuss*
        riserv* capitale premio premi rendita prestit* reserva* prima primas renta anticipo
        voorziening* premie* verzekerd_bedrag uitkering* provisao
    """,
    "a guarantee": """
        guarant* gtee floor gmdb gmab gmwb gmib gao technical tech profit_shar* participation*
        garanti* gar capitalis* tmg plancher pb rechnungszins* garanz* tecnico retrocess* rekenrente
    """,
    "a charge": """
        charge charges fee fees penalt* commission* expense* mva chgt chargement* frais penalit*
        tfgse kosten* stornoabzug stornoabschlag caricament* spese penale provvigion* gastos
        comision* recargo* penaliz*
    """,
    "a second life": """
        reversion* spouse* joint second_life survivor* widow* rvs conjoint* reversataire
        hinterblieben* witwe* reversibil* coniuge conyuge viudedad nabestaande*
    """,
    "when it pays": """
        defer* certain freq* escalat* indexation revaluation term maturity expiry end_date paybl
        payable paid_up retirement differe* diff terme echeance duree periodicit* fractionnement
        revalo* aufschub* zahlweise laufzeit ablauf* dynamik beitragsfrei differi* frazionament*
        scadenza durata rivalutaz* diferi* vencimiento duracion frecuencia revaloriz* looptijd
        einddatum ingangsdatum
    """,
    "who leaves or dies": """
        smok* extra_mortality substandard impaired surrender* lapse* status fumeur surprime*
        surmortalite rachat* rach statut raucher* nichtraucher* risikozuschlag storno* ruckkauf*
        fumator* sovrappremi* riscatt* fumador* sobreprima* rescate* roker afkoop*
    """,
    "whose it is, and in what unit": """
        reinsur* ceded cession coinsur* quota_share currency ccy fx policy_count no_of_policies
        number_of_policies pols_if lives weight reassur* coassur* devise effectif poids
        ruckversich* wahrung anzahl riassicur* valuta reasegur* moneda divisa herverzeker* moeda
    """,
}
ASSET_WORDS = {
    "a coupon that is not fixed": """
        float* frn variab* margin reset* index_ratio indexed indexation inflation* linker linked
        reference_rate step_up stepup coupon_type rate_type flottant* revisable marge indexe*
        indexier* referenzzins* indicizz* inflazione inflacion flotante margen indexad*
    """,
    "an option, or redemption by parts": """
        callable call call_date puttable putable put convertib* sinking amortising amortizing
        pool_factor perpetu* redemption strike notional derivativ* hedg* amortissable remboursement
        couverture kundig* kundbar tilgung* wandel* rimborso copertura amortizable cobertura
    """,
    "an amount that the value may lack": """
        accrued quantity units shares_held impair* fx exchange_rate ccy currency coupon_couru
        coupons_courus courus cc icne quantite nb_unit nombre_de_titres pdd depreciation
        taux_de_change stuckzins* stuckzahl wechselkurs* devisenkurs wahrung abschreibung* rateo
        ratei quantita cambio valuta cupon_corrido cantidad divisa moneda opgelopen aantal moeda
    """,
    "what the capital charge depends on": """
        cic look_through lookthrough rating* cqs credit_quality subordinat* covered securiti*
        collateral* guarant* strategic infrastructure unlisted participation* defaulted issuer*
        counterparty sector* long_term_equity transparisation notation subordonn* titrisation
        garanti* strat strategique non_cote contrepartie emittent* bonitat nachrang* pfandbrief*
        verbriefung sektor emittente settore garanz* cartolarizz* emisor calificacion titulizac*
    """,
    "whose it is": "unit_linked uc ring_fenced fondsgebunden*",
}
SUSPECTS = {
    kind: tuple(word for words in groups.values() for word in words.split())
    for kind, groups in (("policies", POLICY_WORDS), ("assets", ASSET_WORDS))
}
