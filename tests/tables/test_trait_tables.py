"""Species tables, interaction matrices and the table of `spectrum individual`."""

import pytest

from spectrum import Community
from spectrum.analysis.calibration.files import write_species
from spectrum.community.individual import individual
from spectrum.errors import InputError, SpectrumWarning
from spectrum.readers.fish import budget_table
from spectrum.readers.species import read_interaction, read_species

SPECIES = [
    {"name": "Norway pout", "asymptotic_weight": 33.0, "prey_ratio": 22.5},
    {"name": "Cod", "asymptotic_weight": 40100.0},
]
NAMES = ["Norway pout", "Cod"]
MATRIX = [[1.0, 0.0], [0.5, 0.25]]


@pytest.mark.parametrize(
    "text",
    [
        "name,asymptotic_weight,prey_ratio\nNorway pout,33,22.5\nCod,40100,\n",
        "Species , Asymptotic Weight (kg),PREY-RATIO\nNorway pout,0.033,22.5\nCod,40.1,NA\n",
        "name,asymptotic_weight_kg,prey_ratio\nNorway pout,0.033,22.5\nCod,40.1,\n",
        "name;asymptotic_weight;prey_ratio\n;kg;-\nNorway pout;0,033;22,5\nCod;40,1\n",
        'My fish\n\nbeta,w_inf,species\n22.5,33,Norway pout\n,"40,100",Cod\n',
        '"","species","w_max","beta"\n"1","Norway pout",33,22.5\n"2","Cod",40100,NA\n',
        '"","w_max","beta"\n"Norway pout",33,22.5\n"Cod",4.01e+04,NA\n',
    ],
)
def test_species_tables_give_the_same_traits(write, text):
    assert read_species(*write(text)) == SPECIES


def test_units_of_traits(write):
    header = (
        "name,w_max,optimal_temperature (K),pcrit (mbar),egestion (%),background_mortality (1/day),"
        "habitat (ft),activation_energy (eV),intake_coefficient (g/yr),max_recruitment (m-2 yr-1)"
    )
    (traits,) = read_species(*write(header + "\nCod,1000,283.15,40,20,0.002,0-100,0.6,7,3"))
    assert traits.pop("habitat") == pytest.approx([0, 30.48])
    assert list(traits.values())[2:] == pytest.approx([10, 4, 0.2, 0.7305, 0.6, 7, 3])


def test_columns_that_are_not_traits_are_named(write):
    with pytest.warns(SpectrumWarning, match="not used as traits: 'remarks', 'gamma'; --mizer"):
        assert read_species(*write("name,w_max,remarks,gamma\nCod,40100,big,1e-11")) == SPECIES[1:]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "name,w_max,prey_ration\nCod,1,5",
            "unknown column 'prey_ration'; did you mean 'prey_ratio'",
        ),
        ("name,length\nCod,1", "needs a column 'asymptotic_weight'"),
        ("name,w_max (cm)\nCod,1", "'cm', which cannot be turned into g"),
        ("name,w_max,w_max (kg)\nCod,1,1", "two columns of asymptotic_weight"),
        ("name,w_max\nCod,10\nDab,\n", "line 3: Dab.asymptotic_weight is required"),
        ("name,w_max\nCod,10\n,5\n", "line 3: name is required"),
        ("name,w_max\nCod,10\nDab,-999\n", "line 3: Dab.asymptotic_weight = -999"),
        ("name,w_max\nCod,10\nCod,20\n", "line 3: 'Cod' is also on line 2"),
    ],
)
def test_faults_of_a_species_table(write, text, message):
    with pytest.raises(InputError, match=message):
        read_species(*write(text))


@pytest.mark.parametrize(
    "text",
    [
        ",Norway pout,Cod\nNorway pout,1,0\nCod,0.5,0.25\n",
        "predator,Cod,Norway pout\nNorway pout,0,1\nCod,0.25,0.5\n",
        '"","COD","Norway.pout"\n"cod",0.25,0.5\n"Norway pout",0,1\n',
        '"Norway.pout" "Cod"\n"Norway pout" 1 0\n"Cod" 0.5 0.25\n',
        "Who meets whom\nCod;Norway pout;species\n0,25;0,5;Cod\n0;1;Norway pout\n",
        "prey,predator,value\nCod,Cod,0.25\nNorway pout,Cod,0.5\nNorway pout,Norway pout,1\n",
    ],
)
def test_interactions_are_matched_by_name(write, text):
    assert read_interaction(*write(text), NAMES) == MATRIX


@pytest.mark.parametrize("names", [["1", "2"], ["s", "m"], ["Cod (N)", "Cod (S)"], ["10g", "1kg"]])
def test_names_that_look_like_numbers_or_units(write, names):
    text = ",{0},{1}\n{0},1,1\n{1},0.5,0.25\n".format(*names)
    assert read_interaction(*write(text), names) == [[1, 1], [0.5, 0.25]]


def test_what_a_matrix_leaves_open_is_said(write):
    with pytest.warns(SpectrumWarning, match="rows have no names"):
        assert read_interaction(*write("Cod,Norway pout\n0.25,0.5\n0,1\n"), NAMES) == MATRIX
    with pytest.warns(SpectrumWarning, match="left out.*'Dab'"):
        assert read_interaction(*write(",Dab,Cod\nDab,1,2\nCod,3,4\n"), ["Cod"]) == [[4]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            ",Cod,Norway put\nCod,1,1\nNorway pout,1,1",
            "no column .*'Norway pout'; is it 'Norway put'",
        ),
        (",Cod,Norway pout\nCod,1,1\n", "no row for the species 'Norway pout'"),
        (",Cod,Norway pout\nCod,1,1\nCod,1,1\nNorway pout,1,1", "2 rows for 'Cod'"),
        (",Cod,Norway pout\nCod,1,\nNorway pout,1,1", "line 2: no value for Cod eating Norway"),
        (",Cod,Norway pout\nCod,1,-1\nNorway pout,1,1", "Cod with Norway pout is negative"),
        ("predator,prey,value\nCod,Cot,1", "line 2: unknown species 'Cot'"),
    ],
)
def test_faults_of_a_matrix(write, text, message):
    with pytest.raises(InputError, match=message):
        read_interaction(*write(text), NAMES)


def budgets(path, **reading):
    header, rows, _ = budget_table(path, reading)
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_fish_in_other_units_and_under_other_names(write):
    (path,) = write("tank,Size,Temp (°F),pO2 [mbar]\n=A1,0.25,50,100\nB,1,50,100\n")
    (fish,) = budgets(path, map={"weight": "size:kg"}, where={"tank": "=A1"})
    assert fish["production"] == pytest.approx(individual(250.0, 10.0, 10.0).production)
    assert (fish["tank"], fish["weight"], fish["temperature"]) == ("'=A1", 250, 10)


def test_a_concentration_of_oxygen_uses_the_rows_salinity(write):
    # Saturated fresh water at 20 degC: Benson & Krause (1984).
    (fish,) = budgets(*write("weight,temperature,oxygen (mg/L),salinity\n1,20,9.092,0\n"))
    assert fish["oxygen"] == pytest.approx(0.20946 * (101.325 - 2.339), rel=5e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("weight,temperature\n1,10\n1,10\n1,283\n1,10\n1,300", "line 4: temperature = 283"),
        ("weight,egestion\n1,0.1\n1,\n1,1.5", "line 4: egestion = 1.5"),
        ("weight,temperature\n1,10\n1,", "line 3: no temperature"),
        ("weight,temprature\n1,10", "did you mean 'temperature'"),
        ("length,temperature\n1,10", "--map weight="),
    ],
)
def test_faults_of_a_table_of_fish(write, text, message):
    with pytest.raises(InputError, match=message):
        budgets(*write(text))


def test_a_gear_in_another_case_is_the_same_gear(write):
    with pytest.warns(SpectrumWarning, match="'NET' is taken to be 'net'"):
        rows = read_species(*write("name,w_max,gear\nCod,10,NET\nDab,10,net\nSole,10,net"))
    assert {row["gear"] for row in rows} == {"net"}


def test_names_that_look_like_formulas_come_back_as_they_were(tmp_path):
    names = ["=Cod", "-1 group", "'Ahi"]
    fish = [{"name": name, "asymptotic_weight": 100.0} for name in names]
    write_species(tmp_path / "fish.csv", Community.from_species(fish))
    assert "\n'=Cod," in (tmp_path / "fish.csv").read_text()
    assert read_species(tmp_path / "fish.csv") == fish


def test_a_row_of_dashes_is_no_species(write):
    (path,) = write("name,asymptotic_weight,prey_ratio\n,-,-\nNorway pout,33,22.5\nCod,40100,\n")
    assert read_species(path) == SPECIES


def test_a_guessed_code_page_is_pointed_out(tmp_path):
    path = tmp_path / "fish.csv"
    path.write_text("name,asymptotic_weight\nАтлантическая треска,40100\n", encoding="cp1251")
    with pytest.warns(SpectrumWarning, match="read as cp1251"):
        assert read_species(path)[0]["name"] == "Атлантическая треска"
