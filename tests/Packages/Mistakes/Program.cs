using Phased;

var app = WebApplication.Create();
app.MapPost("/", ([Urgent] IEvent<string> notes) => notes.Fire("dropped"));

internal sealed class UrgentAttribute : QualifierAttribute;

internal sealed class Mailer
{
    public async void On([Observes] string e) => await Task.Yield();
}
