#include <stdio.h>

#include "Recast.h"

struct Context : rcContext {
    void doLog(rcLogCategory, const char *text, int length) override {
        fwrite(text, 1, length, stdout);
    }
};

int main() {
    Context context;
    rcCompactHeightfield *field = rcAllocCompactHeightfield();
    rcContourSet *contours = rcAllocContourSet();
    rcPolyMesh *mesh = rcAllocPolyMesh();
    fread(field, sizeof *field, 1, stdin);
    rcErodeWalkableArea(&context, 2, *field);
    rcBuildDistanceField(&context, *field);
    rcBuildRegions(&context, *field, 0, 8, 20);
    rcBuildContours(&context, *field, 1.3f, 12, *contours);
    rcBuildPolyMesh(&context, *contours, 6, *mesh);
    rcBuildPolyMeshDetail(&context, *mesh, *field, 6, 1, *rcAllocPolyMeshDetail());
}
