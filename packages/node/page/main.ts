document.title = 'Quorate status';
