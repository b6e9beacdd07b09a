#include "apps/signals.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdatomic.h>
#include <unistd.h>

#define OUTPUT_PATIENCE_S 1

static gen2_job *_Atomic job_to_stop;

/* Output that nobody reads must not keep SIGTERM from ending the program. A blocked write is
 * restarted after this, and then goes nowhere. */
static void abandon_stuck_output(int number)
{
    (void)number;
    int saved = errno;
    for (int stream = STDOUT_FILENO; stream <= STDERR_FILENO; stream++) {
        bool stuck = poll(&(struct pollfd){stream, POLLOUT, 0}, 1, 0) == 0;
        int nowhere = stuck ? open("/dev/null", O_WRONLY) : -1;
        if (nowhere >= 0) {
            dup2(nowhere, stream);
            close(nowhere);
        }
    }
    alarm(OUTPUT_PATIENCE_S);
    errno = saved;
}

static void stop_job(int number)
{
    int saved = errno;
    gen2_job_stop(job_to_stop);
    if (number == SIGTERM)
        alarm(OUTPUT_PATIENCE_S);
    errno = saved;
}

static void catch_signal(int number, void (*handler)(int))
{
    sigaction(number, &(struct sigaction){.sa_handler = handler, .sa_flags = SA_RESTART}, NULL);
}

void app_stop_on_signals(gen2_job *job)
{
    job_to_stop = job;
    if (!job)
        return;
    catch_signal(SIGALRM, abandon_stuck_output);
    catch_signal(SIGINT, stop_job);
    catch_signal(SIGTERM, stop_job);
    /* Under nohup it is ignored, and stays so. */
    struct sigaction hang_up;
    if (sigaction(SIGHUP, NULL, &hang_up) != 0 || hang_up.sa_handler != SIG_IGN)
        catch_signal(SIGHUP, stop_job);
}
