import Point from '@mapbox/point-geometry';
import { booleanPointInPolygon } from '@turf/boolean-point-in-polygon';
import { distance } from '@turf/distance';
import { geoDistance, geoInterpolate, geoMercator } from 'd3-geo';
import { polygonArea, polygonContains } from 'd3-polygon';
import { mat4, quat, vec2, vec3 } from 'gl-matrix';
import pointInPolygon from 'point-in-polygon';
import { orient2d } from 'robust-predicates';
import { Box3, CubicBezierCurve3, Euler, Matrix4, Quaternion, Ray, Sphere, Triangle, Vector3 } from 'three';

const SPAN = [-3, 3];
const SPACE = [SPAN, SPAN, SPAN];
const GLOBE = [
  [-180, 180],
  [-80, 80],
];

const ring = Array.from({ length: 12 }, (_, i) => {
  const [angle, reach] = [(i * Math.PI) / 6, i % 2 ? 1.2 : 2.8];
  return [reach * Math.cos(angle), reach * Math.sin(angle)];
});
const polygon = { type: 'Polygon', coordinates: [[...ring, ring[0]]] };
const paris = [2.35, 48.86];
const mercator = geoMercator().scale(200).translate([480, 250]);
const flight = geoInterpolate(paris, [-74, 40.7]);

const camera = mat4.perspective(mat4.create(), 1, 1.5, 0.1, 100);
const [start, end] = [quat.fromEuler(quat.create(), 10, 20, 30), quat.fromEuler(quat.create(), 80, -40, 5)];
const scratch = vec3.create();

const turn = new Quaternion().setFromEuler(new Euler(0.3, 0.5, 0.7));
const pose = new Matrix4().compose(new Vector3(1, 2, 3), turn, new Vector3(2, 2, 2));
const box = new Box3(new Vector3(-1, -1, -1), new Vector3(1, 1, 1));
const ball = new Sphere(new Vector3(0, 0, 5), 2);
const triangle = new Triangle(new Vector3(0, 0, 0), new Vector3(2, 0, 0), new Vector3(0, 2, 1));
const curve = new CubicBezierCurve3(
  new Vector3(),
  new Vector3(1, 2, 0),
  new Vector3(3, 2, 1),
  new Vector3(4, 0, 0),
);
const target = new Vector3();

export const geometry = {
  'gl-matrix vec3.transformMat4': [(x, y, z) => vec3.transformMat4([], [x, y, z - 10], camera), ...SPACE],
  'gl-matrix vec3.normalize': [(x, y, z) => vec3.normalize(scratch, vec3.fromValues(x, y, z))[0], ...SPACE],
  'gl-matrix vec2.rotate': [(x, y, angle) => vec2.rotate([0, 0], [x, y], [1, 1], angle), ...SPACE],
  'gl-matrix quat.slerp': [(t) => quat.slerp([], start, end, t), [0, 1]],
  'gl-matrix quat.rotationTo': [
    (x, y, z) => quat.rotationTo([], [0, 0, 1], vec3.normalize([], [x, y, z])),
    ...SPACE,
  ],
  'gl-matrix mat4.invert': [
    (angle) => {
      const m = mat4.create();
      mat4.rotateY(m, camera, angle);
      return mat4.invert(m, m)[0];
    },
    SPAN,
  ],
  'three Vector3.applyQuaternion': [
    (x, y, z) => new Vector3(x, y, z).applyQuaternion(turn).toArray(),
    ...SPACE,
  ],
  'three Vector3.applyMatrix4': [(x, y, z) => target.set(x, y, z).applyMatrix4(pose).length(), ...SPACE],
  'three Vector3.applyEuler': [
    (x, y, z) => new Vector3(1, 0, 0).applyEuler(new Euler(x, y, z, 'YXZ')).y,
    ...SPACE,
  ],
  'three Box3.distanceToPoint': [(x, y, z) => box.distanceToPoint(new Vector3(x, y, z)), ...SPACE],
  'three Ray.intersectSphere': [
    (x, y) => new Ray(new Vector3(), new Vector3(x, y, 5).normalize()).intersectSphere(ball, target)?.z ?? -1,
    SPAN,
    SPAN,
  ],
  'three Triangle.closestPointToPoint': [
    (x, y, z) => triangle.closestPointToPoint(new Vector3(x, y, z), target).x,
    ...SPACE,
  ],
  'three CubicBezierCurve3.getPoint': [(t) => curve.getPoint(t).y, [0, 1]],
  '@mapbox/point-geometry rotate': [
    (x, y, angle) => new Point(x, y).rotate(angle).dist(new Point(1, 1)),
    ...SPACE,
  ],
  'robust-predicates orient2d': [(x, y) => orient2d(0, 0, 1, 2, x, y), SPAN, SPAN],
  'd3-polygon polygonContains': [(x, y) => polygonContains(ring, [x, y]), SPAN, SPAN],
  'd3-polygon polygonArea': [
    (x, y) =>
      polygonArea([
        [0, 0],
        [x, 0],
        [x, y],
        [-1, y],
      ]),
    SPAN,
    SPAN,
  ],
  'point-in-polygon pointInPolygon': [(x, y) => pointInPolygon([x, y], ring), SPAN, SPAN],
  'd3-geo geoMercator': [(lon, lat) => mercator([lon, lat]), ...GLOBE],
  'd3-geo geoDistance': [(lon, lat) => geoDistance([lon, lat], paris), ...GLOBE],
  'd3-geo geoInterpolate': [(t) => flight(t), [0, 1]],
  '@turf/distance distance': [(lon, lat) => distance([lon, lat], paris, { units: 'miles' }), ...GLOBE],
  '@turf/boolean-point-in-polygon booleanPointInPolygon': [
    (x, y) => booleanPointInPolygon([x, y], polygon),
    SPAN,
    SPAN,
  ],
};
