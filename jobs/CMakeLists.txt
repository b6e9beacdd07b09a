gen2_layer(jobs USES gen2_radio)
include(view/Page.cmake)

# Each AREA/job_NAME.c defines the job gen2_NAME_job.
file(GLOB jobs CONFIGURE_DEPENDS */job_*.c)
list(TRANSFORM jobs REPLACE ".*/job_(.*)\\.c" "JOB(\\1)")
list(SORT jobs)
list(JOIN jobs " " job_list)
file(CONFIGURE OUTPUT job_list.inc CONTENT "${job_list}\n")
target_include_directories(gen2_jobs PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
