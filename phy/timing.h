/* Times and tolerances that follow from a completed link. All in seconds. */
#ifndef GEN2_PHY_TIMING_H
#define GEN2_PHY_TIMING_H

#include <gen2/link.h>

GEN2_BEGIN_DECLS

#define GEN2_DELIMITER_S 12.5e-6 /* 6.3.1.2 */
#define GEN2_SETTLE_S 1500e-6    /* carrier before the first command, 6.3.1.2 */
#define GEN2_POWER_OFF_S 1e-3    /* least time with the carrier off, 6.3.1.2 */
#define GEN2_SLOW_REPLY_S 20e-3  /* T5, T6 and T7 maximum, Table 6.16 */
#define GEN2_T2_MIN_TPRI 3       /* Table 6.16 */
#define GEN2_T2_MAX_TPRI 20
#define GEN2_REPLY_DRIFT 0.025 /* BLF change within one reply, Table 6.9 */

typedef struct gen2_span {
    double min, max;
} gen2_span;

double gen2_divide_ratio_value(gen2_divide_ratio ratio);
/* 6.3.1.2. */
double gen2_link_rtcal(const gen2_link *link);
double gen2_link_trcal(const gen2_link *link);

/* FrT, the fraction by which a tag's BLF may be off, over the nominal or extended temperatures. */
double gen2_blf_tolerance(gen2_divide_ratio ratio, double trcal, bool extended);

/* Table 6.16. */
double gen2_t1_nominal(double rtcal, double blf_hz);
gen2_span gen2_t1_limits(double rtcal, double blf_hz, double tolerance);

GEN2_END_DECLS
#endif
