<?xml version="1.0"?>
<property-set xmlns="http://mcc.lip6.fr/">
  <property>
    <id>all-tire</id>
    <formula><all-paths><finally><integer-le>
      <tokens-count><place>p2</place></tokens-count><integer-constant>0</integer-constant>
    </integer-le></finally></all-paths></formula>
  </property>
  <property>
    <id>never-ends</id>
    <formula><all-paths><globally>
      <is-fireable><transition>t1</transition></is-fireable>
    </globally></all-paths></formula>
  </property>
</property-set>
