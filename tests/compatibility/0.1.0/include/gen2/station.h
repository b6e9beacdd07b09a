/* A station is what a radio runs: a reader, or an emulated tag. */
#ifndef GEN2_STATION_H
#define GEN2_STATION_H

typedef struct gen2_station gen2_station;

#endif
