namespace Phased.Generator.Injection.Tests;

/// <summary>In version 0.1 no bean inherited an interface with static members. Programs that got one in another way still do.</summary>
public sealed class StaticInterfaceTests
{
    [Theory]
    [InlineData("static virtual int Zero => 0;")]
    [InlineData("static abstract int Zero { get; }")]
    public void Inject_AProducerIsDeclaredAsTheInterface_GetsTheProductAndOnlyThatIsDisposed(string member)
    {
        var result = new BeanProject($$"""
            interface I { {{member}} }
            abstract class Base : I { public static int Zero => 0; }
            [Dependent] class One : Base;
            [Dependent, Alternative(Priority = 1)] class Two : Base;
            class Other : Base;
            static class Maker
            {
                public static string Ended = "";
                [Producer] static I Choose(One one) => one;
                [Producer] static Other Make() => new();
                static void End([Disposes] I made) => Ended += made;
            }
            [Dependent] record User(I Chosen, Other Other);
            partial class Program
            {
                public static string Run()
                {
                    var scope = Build().CreateScope();
                    var chosen = scope.ServiceProvider.GetRequiredService<User>().Chosen;
                    scope.Dispose();
                    return $"got {chosen}, ended {Maker.Ended}";
                }
            }
            """).Run();

        Assert.Equal("got One, ended One", result);
    }

    [Theory]
    [InlineData("services.AddBeans(); Register(services);")]
    [InlineData("Register(services); services.AddBeans();")]
    public void Inject_ServicesAreRegisteredAsTheInterface_GetsOnlyThose(string setup)
    {
        var result = new BeanProject($$"""
            interface IPair { static virtual int Zero => 0; }
            interface IOnly { static virtual int Zero => 0; }
            interface IOpen<T> { static virtual int Zero => 0; }
            [Dependent] class One : IPair, IOnly;
            [Dependent] class Two : IPair;
            [Dependent] class Open<T> : IOpen<T>;
            class Own : IOnly;
            class Own<T> : IOpen<T>;
            [Dependent] record User(IPair Pair, IOnly Only, IOpen<int> Open, IEnumerable<IPair> Pairs, IInstance<IOnly> Lookup);
            partial class Program
            {
                static void Register(IServiceCollection services) => services
                    .AddTransient<IPair>(s => s.GetRequiredService<Two>())
                    .AddTransient<IPair>(s => s.GetRequiredService<One>())
                    .AddTransient<IOnly, Own>();
                static string All(IEnumerable<object> all) => $"[{string.Join(' ', all)}]";
                public static string Run()
                {
                    var services = new ServiceCollection().AddTransient(typeof(IOpen<>), typeof(Own<>));
                    {{setup}}
                    var provider = services.BuildServiceProvider();
                    var user = provider.GetRequiredService<User>();
                    return $"{user.Pair} {user.Only} {user.Open.GetType().Name} {All(user.Pairs)} {All(user.Lookup)} "
                        + All(provider.GetServices<IOnly>());
                }
            }
            """).Run();

        Assert.Equal("One Own Own`1 [Two One] [Own] [Own]", result);
    }

    [Fact]
    public void Inject_OnlySeveralClassesHaveTheInterface_IsAmbiguous()
    {
        var project = new BeanProject("""
            interface I { static virtual int Zero => 0; }
            [Dependent] class One : I;
            [Dependent] class Two : I;
            [Dependent] record User(I Any);
            partial class Program { public static string Run() => Build().GetRequiredService<User>().ToString(); }
            """);

        Assert.Contains("Ambiguous dependency: 2 beans are I", Assert.Throws<InvalidOperationException>(project.Run).Message);
    }
}
