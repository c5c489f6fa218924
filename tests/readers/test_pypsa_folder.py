"""Folders of CSVs that were edited by hand, which PyPSA alone would misread without a word."""

import pytest

from ocogym import UserError
from ocogym.readers.pypsa.reader import read_pypsa

FILES = {
    "buses.csv": "name\ntown\n",
    "generators.csv": "name,bus,p_nom,marginal_cost\ngas,town,200.5,30\n",
    "loads.csv": "name,bus\nhomes;shops,town\n",
    "loads-p_set.csv": ",homes;shops\n0,100.5\n1,120.5\n",
    "snapshots.csv": ",snapshot\n0,2030-06-13 00:00\n1,2030-06-13 01:00\n",
}


@pytest.fixture
def read(write, tmp_path):
    def with_files(changed):
        for name, text in (FILES | changed).items():
            write(text, name, "utf-8-sig")
        return read_pypsa(tmp_path)

    return with_files


def test_a_users_own_columns_and_files_are_no_fault(read):
    generators = "Generator,bus,p_nom,owner\ngas,town,200.5,us\n"
    grid = read({"generators.csv": generators, "notes.txt": "a;b"})
    assert grid.profiles[0].values.ravel().tolist() == [100.5, 120.5]
    assert grid.system.network.fleet.pmax.tolist() == [200.5]
    assert grid.cautions == []


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("loads-p_set.csv", ";homes\n0;100.5\n1;120.5\n", "loads-p_set.csv has semicolons"),
        ("loads-p_set.csv", "\thomes\n0\t100.5\n1\t120.5\n", "loads-p_set.csv has tabs"),
        ("snapshots.csv", ";snapshot;objective\n0;1;3\n1;2;3\n", "snapshots.csv has semicolons"),
        ("snapshots.csv", ",snapshot,objective\n0,1,3\n1,2,3\n", "has no column stores"),
        ("generators.csv", "p_nom,bus,name\n200.5,town,gas\n", "begins with the column p_nom"),
        ("generators.csv", FILES["generators.csv"] + ",,,\n", "Generator in row 2 has no name"),
    ],
)
def test_what_would_be_misread_is_refused(read, name, text, cause):
    with pytest.raises(UserError, match=cause):
        read({name: text})


@pytest.mark.parametrize(
    ("name", "text", "left_out"),
    [
        ("generators.csv", "name,bus,p_nom,Marginal Cost\ngas,town,200,30\n", "'Marginal Cost'"),
        ("generators.csv", "name,bus,p_nom,p_nom\ngas,town,200,300\n", "'p_nom.1'"),
        ("generators-P_max_pu.csv", ",gas\n0,0.5\n1,0.6\n", "'P_max_pu'"),
        ("generators_p_max_pu.csv", ",gas\n0,0.5\n1,0.6\n", "'generators_p_max_pu.csv'"),
        ("snapshots.csv", ",snapshot,Objective\n0,1,3\n1,2,3\n", "Objective in snapshots.csv"),
        ("storage units.csv", "name,bus,p_nom\nlake,town,30\n", "'storage units.csv'"),
    ],
)
def test_what_is_not_read_is_named(read, name, text, left_out):
    (caution,) = read({name: text}).cautions
    assert left_out in caution and "left out" in caution
