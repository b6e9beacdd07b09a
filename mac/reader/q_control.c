#include "mac/reader/q_control.h"

#include <math.h>

#define MAX_Q 15
#define IGNORANCE 2.0    /* variance of the log load when nothing is known */
#define MAX_STEP 0.7     /* of the log load, on one slot */
#define LEAST_LOAD 0.02  /* keeps the filter able to notice newcomers */
#define GREATEST_LOAD 16 /* beyond it every slot collides, which says nothing more */
#define TOLERATED_OCTAVES 0.8

gen2_q_control gen2_q_control_begin(unsigned q, bool fixed, double best_load)
{
    return (gen2_q_control){.q = q,
                            .fixed = fixed,
                            .slots_left = (1U << q) - 1,
                            .best_load = best_load,
                            .load = best_load,
                            .variance = IGNORANCE};
}

/* A Kalman step on the log load, with a slot's tags taken as Poisson. */
void gen2_q_control_observe(gen2_q_control *control, gen2_slot_class slot)
{
    double load = control->load, empty = exp(-load);
    double chance[] = {empty, load * empty, 1 - empty - load * empty};
    double score[] = {-load, 1 - load, load * load * empty / chance[GEN2_SLOT_COLLIDED]};
    double information = 0;
    for (int i = 0; i < 3; i++)
        information += chance[i] * score[i] * score[i];
    control->variance = 1 / (1 / control->variance + information);
    double step = fmax(-MAX_STEP, fmin(MAX_STEP, control->variance * score[slot]));
    control->load = fmax(LEAST_LOAD, fmin(GREATEST_LOAD, load * exp(step)));
    /* The score is the slot's expected tag count less the load. */
    control->passed_over += load + score[slot];
}

void gen2_q_control_tag_read(gen2_q_control *control)
{
    control->passed_over = fmax(0, control->passed_over - 1);
}

double gen2_q_control_backlog(const gen2_q_control *control)
{
    return control->passed_over + control->load * control->slots_left;
}

unsigned gen2_q_control_best(const gen2_q_control *control)
{
    if (control->fixed)
        return control->q;
    double slots = fmax(1, gen2_q_control_backlog(control) / control->best_load);
    /* Tags known to have collided would do so again in a frame of one slot. */
    unsigned least = control->passed_over > 1.5;
    return (unsigned)fmax(least, fmin(MAX_Q, round(log2(slots))));
}

static double octaves_off(const gen2_q_control *control, double load)
{
    return fabs(log2(fmax(load, LEAST_LOAD) / control->best_load));
}

bool gen2_q_control_wants_frame(const gen2_q_control *control)
{
    if (!control->slots_left)
        return true;
    unsigned best = gen2_q_control_best(control);
    double off = octaves_off(control, control->load);
    return best != control->q && off > TOLERATED_OCTAVES &&
           octaves_off(control, gen2_q_control_backlog(control) / (1U << best)) < off;
}

void gen2_q_control_next_slot(gen2_q_control *control)
{
    if (control->slots_left)
        control->slots_left--;
}

void gen2_q_control_next_frame(gen2_q_control *control, unsigned q)
{
    double backlog = gen2_q_control_backlog(control);
    control->q = q;
    control->slots_left = (1U << q) - 1;
    control->load = fmax(LEAST_LOAD, fmin(GREATEST_LOAD, fmax(backlog, 0.5) / (1U << q)));
    control->variance = fmin(IGNORANCE, 2 * control->variance + 1 / (1 + backlog));
    control->passed_over = 0;
}
