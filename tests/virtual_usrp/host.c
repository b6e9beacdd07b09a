#include "virtual_usrp/host.h"

#include <math.h>
#include <sys/prctl.h>

#define HICCUP_EVERY_S 7e-3
#define EXACT_SLACK_NS 1000
/* A wait that runs out its slack also pays for a sleep and a wake-up. */
#define WAKE_UP_US 16

/* A test cannot count on being allowed real-time priority, so exact timers stand for the request.
 * The `priority` argument says whether the modelled host would grant it. */
bool virtual_host_is_urgent(void)
{
    return prctl(PR_GET_TIMERSLACK) < EXACT_SLACK_NS;
}

double virtual_host_poll_us(const virtual_options *options)
{
    if (!options->model->poll_waits || options->priority || virtual_host_is_urgent())
        return options->model->poll_us;
    return options->model->poll_us + WAKE_UP_US + prctl(PR_GET_TIMERSLACK) / 1e3;
}

double virtual_host_hiccup_us(const virtual_options *options, bool opened_urgently, double from_s,
                              double to_s)
{
    if (floor(from_s / HICCUP_EVERY_S) == floor(to_s / HICCUP_EVERY_S))
        return 0;
    bool usb_waits = options->model->has_usb_thread && !(options->priority && opened_urgently);
    return options->model->hiccup_us * (!options->priority + usb_waits);
}
