namespace Phased.Tests.Qualifiers;

public sealed class QualifierTests
{
    private static readonly (QualifierAttribute[] Fired, string Heard)[] Expected =
    [
        ([], "default"),
        ([new AnyAttribute()], "default"),
        ([new DefaultAttribute(), new AnyAttribute()], "default"),
        ([new DefaultAttribute(), new UrgentAttribute()], "urgent"),
        ([new RoleAttribute("admin")], "admin"),
        ([new RoleAttribute("admin") { Note = "other" }], "admin"),
        ([new RoleAttribute("Admin")], ""),
        ([new UrgentAttribute(), new RoleAttribute("admin"), new TagAttribute("z")], "admin urgent urgent-admin"),
        ([new TagAttribute("a")], "tag-a"),
        ([new TagAttribute("b"), new TagAttribute("a"), new TagAttribute("a")], "tag-a tag-ab"),
        ([new AmongAttribute(1, 2)], "among"),
        ([new AmongAttribute(2, 1)], ""),
        ([new ColourAttribute("red")], "red"),
        ([new ColourAttribute("blue")], ""),
        ([new KindAttribute<int>()], "kind"),
        ([new KindAttribute<long>()], ""),
    ];

    public static TheoryData<int> Cases { get; } = [.. Enumerable.Range(0, Expected.Length)];

    [Theory]
    [MemberData(nameof(Cases))]
    public async Task Fire_WithQualifiers_ReachesTheObserversThatWantNoOthers(int number)
    {
        await using var app = TestApp.Build<Listeners>();

        app.Event<Login>().Select(Expected[number].Fired).Fire(new Login());

        Assert.Equal($"plain any {Expected[number].Heard}".Trim(), string.Join(' ', app.Journal.Lines));
    }

    [Fact]
    public async Task Select_OnAQualifiedSource_AddsToItAndLeavesItAlone()
    {
        await using var app = TestApp.Build<QualifierSpy>(s => s.AddSingleton<Audit>());
        var parent = app.Services.GetRequiredService<Audit>().Admins;

        parent.Select(new UrgentAttribute()).Select<Login>(new RoleAttribute("guest")).Standalone().Fire(new Login());
        parent.Fire(new Login());

        Assert.Equal(["Role(Name = \"admin\", Note = \"one\") Urgent Role(Name = \"guest\") Any", "Role(Name = \"admin\", Note = \"one\") Any"], app.Journal.Lines);
    }

    [Fact]
    public async Task Fire_InjectedSources_CarryTheirOwnQualifiersWithNonBindingMembers()
    {
        await using var app = TestApp.Build<QualifierSpy>(s => s.AddScoped<Audit>());
        await using var scope = app.Scope();

        foreach (var source in scope.Get<Audit>().Others)
        {
            source.Fire(new Login());
        }

        Assert.Equal(["Role(Name = \"admin\", Note = \"two\") Any", "Default Any", "Default Any", "Default Any"], app.Journal.Lines);
    }

    [Fact]
    public async Task Fire_ObserverClassAndMethodWithQualifiedParameters_GetAllOfThem()
    {
        await using var app = await TestApp.StartAsync<Relay>(s => s.AddKeyedSingleton(new RoleAttribute("admin"), "root").AddSingleton("nobody"));

        app.Event<Guid>().Fire(Guid.Empty);

        Assert.Equal(["root", "constructor", "parameter"], app.Journal.Lines);
    }

    [Fact]
    public async Task StartOrFire_RegisteredClassWithTwoQualifiersOnAParameter_IsRefused()
    {
        // The analyzer would refuse AddScoped<Relay>().
        static void Register(IServiceCollection services) => services.Add(ServiceDescriptor.Scoped<Relay, Relay>());
        await using var withoutHost = TestApp.Build<Relay>(Register);

        var atStart = await Assert.ThrowsAsync<InvalidOperationException>(() => TestApp.StartAsync<Relay>(Register));
        var atFire = Assert.Throws<InvalidOperationException>(() => withoutHost.Event<Guid>().Fire(Guid.Empty));

        Assert.All([atStart, atFire], error => Assert.Contains("would drop all but the first qualifier of 'logins'", error.Message));
    }

    [Fact]
    public async Task Select_BadArguments_AreRefused()
    {
        await using var app = TestApp.Build<Listeners>();
        var logins = app.Event<Login>();

        Assert.Contains("RoleAttribute", Assert.Throws<ArgumentException>(() => logins.Select(new RoleAttribute("a"), new RoleAttribute("b"))).Message);
        Assert.Throws<ArgumentException>(() => logins.Select<Login>(new UrgentAttribute(), new UrgentAttribute()));
        Assert.Throws<ArgumentException>(() => logins.Select(new UrgentAttribute(), null!));
        Assert.Throws<ArgumentNullException>(() => logins.Select(null!));
        Assert.Throws<InvalidOperationException>(() => app.Services.GetRequiredKeyedService<IEvent<Login>>("no qualifier"));
    }

    [Fact]
    public async Task Select_ValueMadeAtRunTime_IsNotKept()
    {
        await using var app = TestApp.Build<Listeners>();

        var qualifier = FireOnce(app.Event<Login>());
        GC.Collect();

        Assert.False(qualifier.IsAlive);

        static WeakReference FireOnce(IEvent<Login> logins)
        {
            var role = new RoleAttribute(Guid.NewGuid().ToString());
            logins.Select(role).Fire(new Login());
            return new WeakReference(role);
        }
    }

    public sealed class AmongAttribute(params int[] numbers) : QualifierAttribute
    {
        public IReadOnlyList<int> Numbers { get; } = [.. numbers];
    }

    public abstract class LabelAttribute(string text) : QualifierAttribute
    {
        public override string ToString() => text;
    }

    public sealed class ColourAttribute(string text) : LabelAttribute(text);

    public sealed class KindAttribute<T> : QualifierAttribute;

    public sealed class Audit(
        [Role("admin", Note = "one")] IEvent<Login> admins,
        [Role("admin", Note = "two")] IEvent<Login> noted,
        [Any] IEvent<Login> any,
        [Default] IEvent<Login> byDefault,
        IEvent<Login> plain)
    {
        public IEvent<Login> Admins => admins;

        public IEvent<Login>[] Others => [noted, any, byDefault, plain];
    }

    public sealed class Listeners(Journal journal)
    {
        public void Plain([Observes(Priority = 1)] Login e) => journal.Add("plain");

        public void Any([Observes(Priority = 2), Any] Login e) => journal.Add("any");

        public void Default([Observes, Default] Login e) => journal.Add("default");

        public void Admin([Observes, Role("admin", Note = "mine")] Login e) => journal.Add("admin");

        public void Urgent([Observes, Urgent] Login e) => journal.Add("urgent");

        public void UrgentAdmin([Observes, Role("admin"), Urgent] Login e) => journal.Add("urgent-admin");

        public void TagA([Observes, Tag("a")] Login e) => journal.Add("tag-a");

        public void TagAB([Observes, Tag("a"), Tag("b")] Login e) => journal.Add("tag-ab");

        public void Among([Observes, Among(1, 2)] Login e) => journal.Add("among");

        public void Red([Observes, Colour("red")] Login e) => journal.Add("red");

        public void Kind([Observes, Kind<int>] Login e) => journal.Add("kind");
    }

    public sealed class Relay([Urgent, Tag("a")] IEvent<Login> logins, Journal journal)
    {
        public void Start([Observes] Guid e, [Role("admin")] string user, [Tag("b"), Tag("c")] IEvent<Login> more)
        {
            journal.Add(user);
            logins.Fire(new Login());
            more.Fire(new Login());
        }

        public void First([Observes, Urgent, Tag("a")] Login e) => journal.Add("constructor");

        public void Second([Observes, Tag("c"), Tag("b")] Login e) => journal.Add("parameter");
    }
}
