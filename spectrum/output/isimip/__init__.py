"""Files for FishMIP, in the format of ISIMIP3a and ISIMIP3b."""
