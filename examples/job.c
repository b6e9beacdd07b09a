/* Runs any of the program's commands through the library, and prints its events as JSON:
 *
 *     job inventory tags=20 link=m4-250
 *     job decode run.sigmf-data summary=true
 */
#include <gen2/job.h>
#include <stdio.h>
#include <string.h>

static bool print_line(void *context, const gen2_job_output *output)
{
    return fwrite(output->text, 1, output->length, context) == output->length;
}

static void print_warning(void *context, const char *text)
{
    (void)context;
    fprintf(stderr, "warning: %s\n", text);
}

static gen2_status take_argument(gen2_job *job, char *argument, gen2_error *error)
{
    char *equals = strchr(argument, '=');
    if (!equals)
        return gen2_job_add_operand(job, argument, error);
    *equals = '\0';
    return gen2_job_set(job, argument, equals + 1, error);
}

int main(int argc, char **argv)
{
    gen2_error error = {0};
    gen2_job *job = gen2_job_create(argc > 1 ? argv[1] : "inventory", &error);
    for (int i = 2; i < argc && !error.status; i++)
        take_argument(job, argv[i], &error);
    gen2_job_observer observer = {
        .context = stdout, .on_output = print_line, .on_warning = print_warning};
    if (!error.status)
        gen2_job_run(job, &observer, &error);
    gen2_job_destroy(job);
    if (error.status)
        fprintf(stderr, "error: %s\n", error.message);
    return error.status == GEN2_ERR_INPUT ? 2 : error.status != GEN2_OK;
}
