/* Where a USRP's oscillators sit, in hertz from the carrier.
 *
 * A daughterboard's synthesizer lands up to 6 kHz from where it is asked to. Left on the carrier,
 * the transmitter's leakage and the receiver's DC offset would beat right beside it. */
#ifndef GEN2_RADIO_UHD_OSCILLATORS_H
#define GEN2_RADIO_UHD_OSCILLATORS_H

#include <gen2/reader.h>

double gen2_uhd_rx_lo_offset(double freq_hz, double rate_hz);
/* This one's leakage is radiated, so it goes only to another of the region's channels. Without a
 * plan, the band that the frequency lies in counts as the region. 0 if there is no such channel. */
double gen2_uhd_tx_lo_offset(double freq_hz, double rate_hz, gen2_region region);

#endif
