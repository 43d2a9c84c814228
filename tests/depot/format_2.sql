-- A fleet store as format 2 wrote it. See make_fixture.py. Once the format is released, never change it.
CREATE TABLE accounts (
  "key" TEXT NOT NULL,
  name TEXT NOT NULL,
  role TEXT NOT NULL,
  password_hash TEXT NOT NULL,
  PRIMARY KEY ("key")
);
INSERT INTO "accounts" VALUES('foreman','foreman','administrator','$argon2id$v=19$m=8,t=1,p=1$CmMIrlmpE6I$LVIQCq6KP4aKwuXzYhQo5A');
CREATE TABLE activity (
  number INTEGER NOT NULL,
  at DOUBLE NOT NULL,
  who TEXT NOT NULL,
  what TEXT NOT NULL,
  vehicle TEXT,
  PRIMARY KEY (number)
);
INSERT INTO "activity" VALUES(1,1767268800.0,'foreman','Added foreman as administrator',NULL);
CREATE TABLE alerts (
  number INTEGER NOT NULL,
  vehicle TEXT NOT NULL,
  id TEXT NOT NULL,
  stream TEXT NOT NULL,
  sequence BIGINT NOT NULL,
  listed_at DOUBLE NOT NULL,
  document BLOB NOT NULL,
  PRIMARY KEY (number),
  UNIQUE (vehicle, id)
);
INSERT INTO "alerts" VALUES(1,'bus','a-3','a',3,1767268800.0,CAST('{"format":1,"vehicle":"bus","stream":"a","sequence":3,"time":"2026-01-01T12:00:00Z","level":"service","id":"a-3","kind":"part","subject":"pump","message":"alert 3"}' AS BLOB));
INSERT INTO "alerts" VALUES(2,'bus','a-5','a',5,1767268800.0,CAST('{"format":1,"vehicle":"bus","stream":"a","sequence":5,"time":"2026-01-01T12:00:00Z","level":"watch","id":"a-5","kind":"fault","subject":"P0301","message":"alert 5","source":0}' AS BLOB));
CREATE TABLE aliases (
  id TEXT NOT NULL,
  vehicle TEXT NOT NULL,
  PRIMARY KEY (id)
);
INSERT INTO "aliases" VALUES('3','van');
CREATE TABLE commands (
  id TEXT NOT NULL,
  action TEXT NOT NULL,
  part TEXT NOT NULL,
  given_at DOUBLE NOT NULL,
  document BLOB NOT NULL,
  PRIMARY KEY (id)
);
INSERT INTO "commands" VALUES('depot-93a2b5a4fbe51969269991f0','model','pump',1767268800.0,CAST('{"format":1,"id":"depot-93a2b5a4fbe51969269991f0","action":"model","part":"pump","model":{"life_hours":1062.0}}' AS BLOB));
INSERT INTO "commands" VALUES('depot-2ebdb5af68a2f149eaf6968a','service','pump',1767268800.0,CAST('{"format":1,"id":"depot-2ebdb5af68a2f149eaf6968a","action":"service","part":"pump","at":"2026-01-01T12:00:00Z","restoration":1.0}' AS BLOB));
CREATE TABLE deliveries (
  number INTEGER NOT NULL,
  vehicle TEXT NOT NULL,
  command TEXT NOT NULL,
  send_at DOUBLE,
  reply BLOB, document BLOB,
  PRIMARY KEY (number),
  UNIQUE (vehicle, command),
  FOREIGN KEY(command) REFERENCES commands (id)
);
INSERT INTO "deliveries" VALUES(1,'bus','depot-93a2b5a4fbe51969269991f0',NULL,CAST('{"format":1,"vehicle":"bus","stream":"a","sequence":0,"time":"2026-01-01T12:00:00Z","id":"depot-93a2b5a4fbe51969269991f0","applied":true,"message":"done"}' AS BLOB),NULL);
INSERT INTO "deliveries" VALUES(2,'bus','depot-2ebdb5af68a2f149eaf6968a',0.0,NULL,NULL);
CREATE TABLE depot (
  format INTEGER NOT NULL,
  name TEXT NOT NULL,
  secret TEXT NOT NULL
);
INSERT INTO "depot" VALUES(2,'0123abcd','not a secret');
CREATE TABLE destinations (
  "key" TEXT NOT NULL,
  line INTEGER NOT NULL,
  service TEXT NOT NULL,
  level TEXT NOT NULL,
  since DOUBLE,
  listed_at DOUBLE DEFAULT '0' NOT NULL,
  send_at DOUBLE DEFAULT '0' NOT NULL,
  held_until DOUBLE DEFAULT '0' NOT NULL,
  turn BIGINT DEFAULT '0' NOT NULL,
  failures INTEGER DEFAULT '0' NOT NULL,
  problem TEXT,
  sent_at DOUBLE,
  PRIMARY KEY ("key")
);
INSERT INTO "destinations" VALUES('0123',1,'Slack','service',1767268800.0,1767268800.0,0.0,0.0,0,0,NULL,NULL);
CREATE TABLE history (
  vehicle TEXT NOT NULL,
  slot INTEGER NOT NULL,
  stream TEXT NOT NULL,
  sequence BIGINT NOT NULL,
  time DOUBLE NOT NULL,
  document BLOB NOT NULL,
  PRIMARY KEY (vehicle, slot)
);
INSERT INTO "history" VALUES('bus',20453,'a',1,1767182400.0,CAST('{"pump":[0.5,500.0,false]}' AS BLOB));
INSERT INTO "history" VALUES('bus',-2,'a',1,1767182400.0,CAST('{"pump":[0.5,500.0,false]}' AS BLOB));
INSERT INTO "history" VALUES('bus',20454,'a',4,1767268800.0,CAST('{"pump":[0.92,920.0,false]}' AS BLOB));
INSERT INTO "history" VALUES('bus',-5,'a',4,1767268800.0,CAST('{"pump":[0.92,920.0,false]}' AS BLOB));
CREATE TABLE lives (
  vehicle TEXT NOT NULL,
  id TEXT NOT NULL,
  stream TEXT NOT NULL,
  sequence BIGINT NOT NULL,
  ended_at DOUBLE NOT NULL,
  part TEXT NOT NULL,
  document BLOB NOT NULL,
  PRIMARY KEY (vehicle, id)
);
INSERT INTO "lives" VALUES('bus','service-2','a',2,1767268800.0,'pump',CAST('{"format":1,"vehicle":"bus","stream":"a","sequence":2,"time":"2026-01-01T12:00:00Z","failed":true,"id":"service-2","part":"pump","age_known":true,"exposure":[{"regimes":{},"hours":400,"km":0}]}' AS BLOB));
CREATE TABLE notices (
  number INTEGER NOT NULL,
  destination TEXT NOT NULL,
  at DOUBLE NOT NULL,
  subject TEXT NOT NULL,
  vehicle TEXT,
  text TEXT NOT NULL,
  PRIMARY KEY (number)
);
INSERT INTO "notices" VALUES(1,'0123',1767268800.0,'service','bus','Pump: 92 % used.');
CREATE TABLE profiles (
  digest TEXT NOT NULL,
  document BLOB NOT NULL,
  PRIMARY KEY (digest)
);
INSERT INTO "profiles" VALUES('76a890aa84d464412e1b9297',CAST('{"parts":{"pump":{"life_hours":1000}},"vehicle":{}}' AS BLOB));
CREATE TABLE programmes (
  group_name TEXT NOT NULL,
  document BLOB NOT NULL,
  PRIMARY KEY (group_name)
);
INSERT INTO "programmes" VALUES('Vans',CAST('{"programme":{"parts":{"oil":{"interval":{"km":10000}}}},"at":1767268800.0,"by":"foreman"}' AS BLOB));
CREATE TABLE sessions (
  digest TEXT NOT NULL,
  account TEXT,
  used_at DOUBLE NOT NULL,
  PRIMARY KEY (digest)
);
INSERT INTO "sessions" VALUES('3f3af1ecebbd1410ab417ec0d27bbfcb5d340e177ae159b59fc8626c2dfd9175','foreman',1767268800.0);
CREATE TABLE vehicles (
  id TEXT NOT NULL,
  standing INTEGER,
  consumed DOUBLE,
  heard_at DOUBLE,
  review_at DOUBLE,
  listening BOOLEAN,
  reported BOOLEAN,
  words TEXT,
  document BLOB, figures BLOB, group_name TEXT DEFAULT '' NOT NULL, retired BOOLEAN DEFAULT 0 NOT NULL, stream TEXT, boardless BOOLEAN DEFAULT 0 NOT NULL,
  PRIMARY KEY (id)
);
INSERT INTO "vehicles" VALUES('bus',3,0.92,1767268800.0,1767528000.0,1,1,'bus     pump alert 3 p0301 alert 5 ',CAST('{"id":"bus","online":true,"heard_at":1767268800.0,"streams":[{"name":"a","sequence":5,"heard_at":1767268800.0,"alerts":{"de81a6daea2c811687db24e3":["part","pump",null,"service","alert 3",3,1767268800.0],"d1817a30f1ae685d0250a148":["fault","P0301",0,"watch","alert 5",5,1767268800.0]},"setup":{"sequence":0,"profile":"76a890aa84d464412e1b9297","takes_commands":true,"understands":null,"ignored_faults":null,"time":null,"ages":{},"thresholds":{}}}],"document":{"format":1,"vehicle":"bus","stream":"a","sequence":4,"time":"2026-01-01T12:00:00Z","parts":{"pump":{"level":"service","consumed":0.92,"basis":"usage","age_known":true,"hours":920.0,"km":0.0,"remaining_hours":79.99999999999996}}},"asides":{"de81a6daea2c811687db24e3":{"level":"service","until":1767873600.0,"note":"Inspected, fine"}},"announced":false,"lost":null,"clash":null,"just_settled":false,"registration":{},"board_id":null,"book_report":null,"meters_read_on":null,"foreign_streams":[],"programme_stream":null,"told_alerts":{"de81a6daea2c811687db24e3":"service","d1817a30f1ae685d0250a148":"watch"},"told_troubles":{},"today":"2026-01-01"}' AS BLOB),CAST('{"profile":"76a890aa84d464412e1b9297","learned":[],"register_group":"","needs_book_lives":true,"level":1.0,"active_alerts":1,"online":true,"heard_at":1767268800.0,"daily_hours":8.0,"parts":["pump"],"guessed":[],"days_left":[0.0],"gauges":{"level":[2.0],"in_doubt":[null],"reading_age_hours":[null],"consumed":[0.92],"remaining_hours":[79.99999999999996],"remaining_km":[null],"failure_probability":[null],"risk":[null]}}' AS BLOB),'',0,'a',0);
INSERT INTO "vehicles" VALUES('van',1,0.0,NULL,NULL,0,1,'van vans   ab 12 ',CAST('{"id":"van","online":null,"heard_at":null,"streams":[],"document":null,"asides":{},"announced":false,"lost":null,"clash":null,"just_settled":false,"registration":{"group":"Vans","plate":"AB 12","retired_at":1767268800.0},"board_id":null,"book_report":{"format":1,"vehicle":"van","stream":"","sequence":0,"time":"2026-01-01T00:00:00Z","regime":{},"parts":{"oil":{"level":"unknown","reason":"no service of it is in the book","doubt":null,"consumed":null,"basis":null,"age_known":false,"placeholder":false,"learned":false,"hours":null,"km":null,"assumed_hours":null,"hours_by_regime":{},"hazard":null,"failure_probability":null,"wear":null,"remaining_hours":null,"remaining_interval":null,"remaining_km":null,"due_date":null,"start_date":null,"due_by":null,"replace_in_hours":null,"risk":null,"restoration":1.0,"advice":null}},"systems":{},"chains":{},"faults":[],"limits":{},"sensors":{},"hours_per_day":null,"odometer":null,"engine_hours":null,"vin":null,"raised":null,"watched_hours":null,"work_digest":null},"meters_read_on":null,"foreign_streams":[],"programme_stream":null,"told_alerts":{},"told_troubles":{},"today":"2026-01-01"}' AS BLOB),CAST('{"profile":null,"learned":[],"register_group":"Vans","needs_book_lives":true,"level":-1.0,"active_alerts":0,"online":null,"heard_at":null,"daily_hours":8.0,"parts":["oil"],"guessed":[],"days_left":[null],"gauges":{"level":[-1.0],"in_doubt":[null],"reading_age_hours":[null],"consumed":[null],"remaining_hours":[null],"remaining_km":[null],"failure_probability":[null],"risk":[null]}}' AS BLOB),'Vans',1,NULL,1);
CREATE TABLE work (
  vehicle TEXT NOT NULL,
  id TEXT NOT NULL,
  at DOUBLE NOT NULL,
  withdrawn BOOLEAN DEFAULT 0 NOT NULL,
  document BLOB NOT NULL,
  state TEXT DEFAULT 'applied' NOT NULL,
  undated BOOLEAN DEFAULT 0 NOT NULL,
  part TEXT,
  cost DOUBLE,
  PRIMARY KEY (vehicle, id)
);
INSERT INTO "work" VALUES('bus','depot-2ebdb5af68a2f149eaf6968a',1767268800.0,0,CAST('{"id":"depot-2ebdb5af68a2f149eaf6968a","action":"service","part":"pump","at":"2026-01-01T12:00:00Z","restoration":1.0}' AS BLOB),'pending',0,'pump',NULL);
INSERT INTO "work" VALUES('bus','service-2',1767268800.0,0,CAST('{"id":"service-2","action":"service","part":"pump","at":"2026-01-01T12:00:00Z","failed":true}' AS BLOB),'applied',0,'pump',NULL);
CREATE INDEX alerts_in_order ON alerts (listed_at, sequence, number);
CREATE INDEX alerts_of_stream ON alerts (vehicle, stream, sequence);
CREATE INDEX ix_activity_vehicle ON activity (vehicle);
CREATE INDEX ix_deliveries_command ON deliveries (command);
CREATE INDEX ix_deliveries_send_at ON deliveries (send_at);
CREATE INDEX ix_lives_part ON lives (part);
CREATE INDEX ix_notices_destination ON notices (destination);
CREATE INDEX ix_vehicles_group_name ON vehicles (group_name);
CREATE INDEX ix_work_part ON work (part);
CREATE INDEX work_in_order ON work (at);
