"""The column numbers that MATPOWER's `idx_*` functions return, in the order they return them."""


def _numbered(names: str, numbers: list[int] | None = None) -> dict[str, int]:
    words = names.split()
    return dict(zip(words, numbers or range(1, len(words) + 1), strict=True))


BUS = _numbered("PQ PV REF NONE") | _numbered(
    "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN"
)
BRANCH = _numbered(
    "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT MU_SF MU_ST "
    "ANGMIN ANGMAX MU_ANGMIN MU_ANGMAX",
    [*range(1, 12), *range(14, 20), 12, 13, 20, 21],
)
GEN = _numbered(
    "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN "
    "PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
    [*range(1, 11), *range(22, 26), *range(11, 22)],
)
COST = _numbered("PW_LINEAR POLYNOMIAL") | _numbered("MODEL STARTUP SHUTDOWN NCOST COST")
DCLINE = _numbered("F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1")
CHANGES = _numbered(
    "CT_LABEL CT_PROB CT_TABLE CT_TBUS CT_TGEN CT_TBRCH CT_TAREABUS CT_TAREAGEN CT_TAREABRCH CT_ROW CT_COL CT_CHGTYPE "
    "CT_REP CT_REL CT_ADD CT_NEWVAL CT_TLOAD CT_TAREALOAD CT_LOAD_ALL_PQ CT_LOAD_FIX_PQ CT_LOAD_DIS_PQ CT_LOAD_ALL_P "
    "CT_LOAD_FIX_P CT_LOAD_DIS_P CT_TGENCOST CT_TAREAGENCOST CT_MODCOST_F CT_MODCOST_X",
    [1, 2, 3, *range(1, 7), 4, 5, 6, 1, 2, 3, 7, 7, 8, *range(1, 7), 9, 10, -1, -2],
)
# These two tables are those of PowerModels.
STORAGE = _numbered("BUS PS QS STATUS", [1, 2, 3, 17])
SWITCH = _numbered("F_BUS T_BUS PSW QSW STATE RATING STATUS")

INDEX_FUNCTIONS = {"idx_bus": BUS, "idx_brch": BRANCH, "idx_gen": GEN, "idx_cost": COST, "idx_ct": CHANGES}
