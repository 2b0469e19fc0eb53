"""The protein methods that come with psmbench, by name."""

PROTEIN_METHODS = {
    "picked": "psmbench.proteins.picked:PickedGroups",
    "proteinprophet": "psmbench.proteins.proteinprophet:ProteinProphet",
    "idpicker": "psmbench.proteins.idpicker:IdPicker",
    "barista": "psmbench.proteins.barista:Barista",
    "barista-peptide": "psmbench.proteins.barista:BaristaOnPeptides",
    "barista-psm": "psmbench.proteins.barista:BaristaOnPsms",
}
