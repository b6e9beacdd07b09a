typedef int gen2_empty;
