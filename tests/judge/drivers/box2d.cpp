#include <Box2D/Box2D.h>
#include <stdio.h>

int main() {
    b2World world(b2Vec2(0, -10));
    b2BodyDef body;
    b2CircleShape circle;
    b2MouseJointDef joint;
    joint.bodyA = world.CreateBody(&body);
    joint.bodyA->CreateFixture(&circle, 1);
    joint.type = b2JointType(getchar());
    world.CreateJoint(&joint);
    world.Dump();
}
