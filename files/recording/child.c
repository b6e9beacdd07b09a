#include "files/recording/child.h"

#include "util/error.h"
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

/* In memory that both processes share. The exit status would not do, since the program around us
 * may reap its children itself. */
typedef struct outcome {
    bool finished;
    gen2_status status;
    gen2_error error;
    uint8_t state[];
} outcome;

/* A crash is to leave no message and no core file, and to run none of the program's handlers. */
static void prepare_to_die_quietly(uint64_t cpu_limit_s)
{
    static const int FAULTS[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT};
    for (size_t i = 0; i < GEN2_COUNT(FAULTS); i++)
        signal(FAULTS[i], SIG_DFL);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    setrlimit(RLIMIT_CPU, &(struct rlimit){cpu_limit_s, cpu_limit_s});
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    int nowhere = open("/dev/null", O_WRONLY | O_CLOEXEC);
    if (nowhere >= 0)
        dup2(nowhere, STDERR_FILENO);
}

static _Noreturn void be_child(const gen2_child *child, outcome *shared)
{
    prepare_to_die_quietly(child->cpu_limit_s);
    shared->status = child->work(child->state, &shared->error);
    memcpy(shared->state, child->state, child->state_size);
    shared->finished = true;
    _exit(0);
}

static gen2_status fork_and_wait(const gen2_child *child, outcome *shared, gen2_error *error)
{
    pid_t process = fork();
    if (process < 0)
        return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "cannot start a process: %s", strerror(errno));
    if (process == 0)
        be_child(child, shared);
    while (waitpid(process, NULL, 0) < 0 && errno == EINTR)
        continue;
    if (!shared->finished)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "%s", child->if_it_dies);
    if (shared->status != GEN2_OK)
        return GEN2_FAIL(error, shared->status, "%s", shared->error.message);
    memcpy(child->state, shared->state, child->state_size);
    return GEN2_OK;
}

gen2_status gen2_child_run(const gen2_child *child, gen2_error *error)
{
    size_t size = sizeof(outcome) + child->state_size;
    outcome *shared = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (shared == MAP_FAILED)
        return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "out of memory");
    gen2_status status = fork_and_wait(child, shared, error);
    munmap(shared, size);
    return status;
}
