#include <stdio.h>

#include "expat.h"

int main(void) {
    char block[128];
    XML_Parser parser = XML_ParserCreate(NULL);
    puts(XML_ExpatVersion());
    for (const XML_Feature *feature = XML_GetFeatureList(); feature->name; feature++) {
        puts(feature->name);
    }
    while (XML_Parse(parser, block, fread(block, 1, sizeof block, stdin), 0)) {
    }
    puts(XML_ErrorString(XML_GetErrorCode(parser)));
}
