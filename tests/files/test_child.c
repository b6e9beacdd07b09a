#include "support/check.h"

#include "files/recording/child.h"
#include "util/error.h"
#include <signal.h>

/* Counts up, and then fails or crashes if the count says so. */
static gen2_status count_up(void *state, gen2_error *error)
{
    int *count = state;
    if (++*count == SIGSEGV)
        raise(SIGSEGV);
    return *count < 0 ? GEN2_FAIL(error, GEN2_ERR_SYSTEM, "negative") : GEN2_OK;
}

static gen2_status run(void *count, gen2_error *error)
{
    return gen2_child_run(&(gen2_child){count_up, count, sizeof(int), 60, "it died"}, error);
}

static void the_state_comes_back_even_if_children_are_reaped(void **unused)
{
    (void)unused;
    int count = 0;
    assert_int_equal(run(&count, NULL), GEN2_OK);
    signal(SIGCHLD, SIG_IGN);
    assert_int_equal(run(&count, NULL), GEN2_OK);
    signal(SIGCHLD, SIG_DFL);
    assert_int_equal(count, 2);
}

static void errors_and_crashes_are_reported(void **unused)
{
    (void)unused;
    gen2_error error;
    assert_int_equal(run(&(int){-2}, &error), GEN2_ERR_SYSTEM);
    assert_string_equal(error.message, "negative");
    assert_int_equal(run(&(int){SIGSEGV - 1}, &error), GEN2_ERR_INPUT);
    assert_string_equal(error.message, "it died");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_state_comes_back_even_if_children_are_reaped),
        cmocka_unit_test(errors_and_crashes_are_reported),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
