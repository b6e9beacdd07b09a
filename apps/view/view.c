#include "apps/view/view.h"

#include "apps/view/page.h"
#include "files/recording/sigmf_names.h"
#include "util/atomic_file.h"
#include "util/error.h"
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool is_standard_stream(const char *path)
{
    return strcmp(path, "-") == 0;
}

static bool is_same_file(const struct stat *file, const char *path)
{
    struct stat other;
    int found = is_standard_stream(path) ? fstat(STDIN_FILENO, &other) : stat(path, &other);
    return found == 0 && other.st_dev == file->st_dev && other.st_ino == file->st_ino;
}

static bool belongs_to_recording(const struct stat *file, const char *recording)
{
    gen2_sigmf_names names;
    return is_same_file(file, recording) ||
           (gen2_sigmf_make_names(&names, recording, NULL) == GEN2_OK &&
            (is_same_file(file, names.data) || is_same_file(file, names.meta)));
}

static int refuse_destination(const char *path, int cause)
{
    if (cause == EEXIST)
        return app_usage_error("%s exists; give --force to overwrite it", path);
    return app_usage_error("cannot write %s: %s", path, strerror(cause));
}

/* Before the recording is read, which may take a while or, from a pipe, be possible only once. */
static int check_destination(const app_view_request *request)
{
    const char *path = request->page;
    struct stat existing;
    if (is_standard_stream(path))
        return APP_PROCEED;
    if (stat(path, &existing) == 0) {
        if (belongs_to_recording(&existing, request->recording))
            return app_usage_error("%s is the recording itself; give the page another name", path);
        if (!S_ISREG(existing.st_mode))
            return app_usage_error("cannot write %s: it is not a regular file", path);
        if (!request->force)
            return refuse_destination(path, EEXIST);
    }
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%s", path);
    return access(dirname(folder), W_OK) == 0 ? APP_PROCEED : refuse_destination(path, errno);
}

/* Creating the file first claims its name, and learns the mode that the user's files get. */
static int save(const app_view_request *request, const char *text, size_t size)
{
    const char *path = request->page;
    if (is_standard_stream(path))
        return fwrite(text, 1, size, stdout) == size ? APP_DONE : APP_FAILED;
    const int created = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (created >= 0)
        close(created);
    else if (errno != EEXIST || !request->force)
        return refuse_destination(path, errno);
    struct stat before;
    if (stat(path, &before) != 0)
        return refuse_destination(path, errno);
    gen2_error error;
    if (gen2_write_file_atomically(path, text, size, &error) != GEN2_OK) {
        if (created >= 0)
            unlink(path);
        return app_report(&error);
    }
    chmod(path, before.st_mode & ACCESSPERMS);
    return APP_DONE;
}

static int fill_and_save(const app_view_request *request, app_input *input, app_page *page)
{
    const gen2_radio_observer observer = app_page_observer(page);
    int status = app_input_run(input, &observer);
    if (status != APP_PROCEED)
        return status;
    app_page_add_notice(page, input->finding);
    size_t size = 0;
    gen2_error error;
    char *text = app_page_render(page, &size, &error);
    status = text ? save(request, text, size) : app_report(&error);
    free(text);
    return status;
}

int app_write_view(const app_view_request *request, app_input *input)
{
    int status = check_destination(request);
    if (status == APP_PROCEED)
        status = app_input_open(input, request->recording);
    if (status != APP_PROCEED)
        return status;
    /* A page gets passed around, so it names the file and not the folder. */
    const char *slash = strrchr(input->name, '/');
    gen2_error error;
    app_page *page =
        app_page_create(slash ? slash + 1 : input->name, gen2_recording_get_info(input->recording),
                        request->start_s, request->end_s > 0 ? request->end_s : INFINITY, &error);
    status = page ? fill_and_save(request, input, page) : app_report(&error);
    app_page_destroy(page);
    app_input_close(input);
    return status;
}
